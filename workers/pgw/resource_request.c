/*
 * UE requested bearer resource modification (TS 23.401 5.4.5 step 4). All that a UE has asked for
 * with one QCI is one rule. Each request is an edit of that rule, which the PCRF may authorise.
 */
#include "common/wire/nas/esm.h"
#include "workers/pgw/context.h"

void pgw_refuse_resources(struct step *step, struct pgw_session *session, enum gtp_cause cause)
{
    pgw_tell_sgw(step, session,
                 &(struct gtp_message){.type = GTP_BEARER_RESOURCE_FAILURE,
                                       .cause = cause,
                                       .ebi = session->pti_ebi,
                                       .pti = session->pti});
    session->pti = session->pti_ebi = 0;
}

static struct packet_filter *own_filter(struct pcc_rule *rule, uint8_t id)
{
    for (size_t i = 0; i < rule->filter_count; i++)
        if (rule->filters[i].id == id)
            return &rule->filters[i];
    return NULL;
}

/* Another node's PCRF gives the rule a name of its own, and may make several. */
static struct pcc_rule rule_to_edit(struct pgw_ue *ue, const struct pgw_session *session,
                                    const struct bearer_qos *qos, const struct tft *tad)
{
    struct pcc_rule rule = gx_ue_rule(qos->qci, qos->arp);
    bool found = false;

    FOR_EACH (bound, ue->rules) {
        if (bound->lbi != session->lbi || !bound->by_ue || bound->rule.qos.qci != qos->qci)
            continue;
        if (!found || (tad->count && own_filter(&bound->rule, tad->filters[0].id)))
            rule = bound->rule;
        found = true;
    }
    return rule;
}

/* The UE may touch only the filters that it asked for. */
static enum gtp_cause edit_filters(struct pcc_rule *rule, const struct tft *tad)
{
    bool adds = tad->operation == TFT_CREATE || tad->operation == TFT_ADD_FILTERS;

    if (tad->operation == TFT_IGNORE || tad->operation == TFT_DELETE)
        return GTP_TAD_SEMANTIC_ERROR;
    if (adds && rule->filter_count + tad->count > MAX_RULE_FILTERS)
        return GTP_NO_RESOURCES;
    if (!adds && !rule->filter_count)
        return GTP_SERVICE_DENIED;
    for (size_t i = 0; i < tad->count; i++) {
        struct packet_filter *filter =
            adds ? &rule->filters[rule->filter_count++] : own_filter(rule, tad->filters[i].id);

        if (!filter)
            return GTP_SERVICE_DENIED;
        *filter = tad->operation == TFT_DELETE_FILTERS ? rule->filters[--rule->filter_count]
                                                       : tad->filters[i];
    }
    return GTP_ACCEPTED;
}

/* The UE names the rate of the whole bearer, of which its own rule has `own`. */
static uint64_t own_share(uint64_t own, uint64_t whole_before, uint64_t whole_asked)
{
    return own + whole_asked > whole_before ? own + whole_asked - whole_before : 0;
}

static void edit_rates(struct bit_rates *own, struct bit_rates before, struct bit_rates asked)
{
    own->uplink = own_share(own->uplink, before.uplink, asked.uplink);
    own->downlink = own_share(own->downlink, before.downlink, asked.downlink);
}

static enum gtp_cause propose(struct pgw_ue *ue, const struct pgw_session *session,
                              const struct gtp_message *command, struct pcc_rule *rule)
{
    const struct pgw_bearer *bearer = pgw_bearer_with_ebi(ue, session->lbi, command->ebi);
    struct bearer_qos before = {.qci = command->qos.qci, .arp = session->qos.arp};
    struct tft tad;
    struct tft filters;

    switch (tft_decode(command->tft, &tad)) {
    case 0:
        break;
    case ESM_CAUSE_FILTER_SEMANTIC_ERROR:
        return GTP_FILTER_SEMANTIC_ERROR;
    case ESM_CAUSE_FILTER_SYNTAX_ERROR:
        return GTP_FILTER_SYNTAX_ERROR;
    default:
        return GTP_TAD_SYNTAX_ERROR;
    }
    /* Its rules, since after a refused change they are ahead of its terms. */
    if (bearer && bearer->reference && !pgw_wanted_terms(ue, bearer, &before, &filters))
        return GTP_SERVICE_DENIED;
    *rule = rule_to_edit(ue, session, &before, &tad);
    if (command->qos.qci) {
        edit_rates(&rule->qos.guaranteed, before.guaranteed, command->qos.guaranteed);
        edit_rates(&rule->qos.maximum, before.maximum, command->qos.maximum);
    }
    return edit_filters(rule, &tad);
}

void pgw_request_resources(struct step *step, struct pgw_ue *ue, struct pgw_session *session,
                           const struct gtp_message *command)
{
    struct gx_message request = {.type = GX_RESOURCE_REQUEST, .lbi = session->lbi};
    /* 4.3.12.9 */
    enum gtp_cause cause =
        session->is_emergency ? GTP_SERVICE_DENIED : propose(ue, session, command, &request.rule);

    FOR_EACH (bearer, ue->bearers)
        if (bearer->lbi == session->lbi && bearer->asked)
            cause = GTP_COLLISION;
    if (session->pending_pti == command->pti && command->pti)
        return;
    if (cause == GTP_ACCEPTED && !session->pending_pti) {
        session->pending_pti = command->pti;
        session->pending_ebi = command->ebi;
        gx_send(step, GX_TO_PCRF, &request);
        return;
    }
    session->pti = command->pti;
    session->pti_ebi = command->ebi;
    pgw_refuse_resources(step, session, cause == GTP_ACCEPTED ? GTP_COLLISION : cause);
}
