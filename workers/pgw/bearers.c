/*
 * P-GW initiated bearer activation (TS 23.401 5.4.1), modification with and without a QoS update
 * (5.4.2.1, 5.4.3) and deactivation (5.4.4.1). A bearer has one request under way at most; when the
 * answer comes, it is compared with its rules again.
 */
#include "workers/pgw/context.h"

COUNTER(pgw_modifications_refused, "Bearer modifications that the UE or its eNodeB refused");
COUNTER(pgw_procedures_held, "Bearer procedures that were held for a UE that is saving power");

/* TS 23.401 5.5.1.2.1: after a handover that no Modify Bearer Request has shown to be over. */
enum { RETRY_MS = 1000, RETRIES = 10, SLOW_RETRY_MS = 10000 };

static void ask(struct step *step, struct pgw_ue *ue, struct pgw_session *session,
                struct pgw_bearer *bearer, struct gtp_message *request)
{
    const struct pgw_bearer *first = pgw_bearer_of(ue, session->lbi, 0);

    request->ebi = bearer->ebi;
    request->reference = bearer->reference;
    request->pti = session->pti;
    if (request->type == GTP_UPDATE_BEARER_REQUEST && first && bearer != first)
        request->ambr = (first->asked ? first->offered : first->terms).ambr;
    session->pti = session->pti_ebi = 0;
    bearer->asked = request->type;
    if (request->type == GTP_CREATE_BEARER_REQUEST)
        pgw_offer_tunnel(step, ue, session, bearer, request);
    else
        pgw_tell_sgw(step, session, request);
}

/* Empty if it is too long. */
static struct bytes encoded(struct step *step, const struct tft *tft)
{
    uint8_t buffer[MAX_TFT_SIZE];
    struct writer writer = WRITER_OF(buffer);

    tft_encode(&writer, tft);
    return writer.failed ? (struct bytes){0} : step_keep(step, written(&writer));
}

static const struct packet_filter *filter_with_id(const struct tft *tft, uint8_t id)
{
    for (size_t i = 0; i < tft->count; i++)
        if (tft->filters[i].id == id)
            return &tft->filters[i];
    return NULL;
}

/* Gathers the filters of `from` that `in` lacks or, to replace, that it has in another form. */
static bool gather(enum tft_operation operation, const struct tft *from, const struct tft *in,
                   struct tft *change)
{
    *change = (struct tft){.operation = operation};
    for (size_t i = 0; i < from->count; i++) {
        const struct packet_filter *filter = &from->filters[i];
        const struct packet_filter *other = filter_with_id(in, filter->id);

        if (operation == TFT_REPLACE_FILTERS
                ? other && !schema_equal(&packet_filter_schema, filter, other)
                : !other)
            change->filters[change->count++] = *filter;
    }
    return change->count > 0;
}

/* A message carries one operation. In this order the TFT is valid after each. */
static bool next_change(const struct tft *current, const struct tft *wanted, struct tft *change)
{
    return gather(TFT_ADD_FILTERS, wanted, current, change) ||
           gather(TFT_REPLACE_FILTERS, wanted, current, change) ||
           gather(TFT_DELETE_FILTERS, current, wanted, change);
}

/* Fills in the offer and the request, which keeps type 0 if nothing differs. False if it cannot. */
static bool plan_dedicated(struct step *step, struct pgw_bearer *bearer,
                           const struct bearer_qos *qos, struct bytes filters,
                           struct gtp_message *request)
{
    struct tft current;
    struct tft wanted;
    struct tft change;

    if (tft_decode(filters, &wanted) != 0)
        return false;
    if (!bearer->ebi) {
        bearer->offered = (struct bearer_terms){.qos = *qos, .tft = filters};
        *request =
            (struct gtp_message){.type = GTP_CREATE_BEARER_REQUEST, .qos = *qos, .tft = filters};
        return true;
    }
    if (tft_decode(bearer->terms.tft, &current) != 0)
        return false;
    if (!schema_equal(&bearer_qos_schema, qos, &bearer->terms.qos))
        request->qos = *qos;
    if (next_change(&current, &wanted, &change)) {
        request->tft = encoded(step, &change);
        if (tft_apply(&current, &change, true) != 0)
            return false;
    }
    if (!request->qos.qci && !request->tft.size)
        return true;
    request->type = GTP_UPDATE_BEARER_REQUEST;
    bearer->offered = (struct bearer_terms){.qos = *qos, .tft = encoded(step, &current)};
    return bearer->offered.tft.size > 0;
}

static void advance_dedicated(struct step *step, struct pgw_ue *ue, struct pgw_session *session,
                              struct pgw_bearer *bearer)
{
    struct gtp_message request = {0};
    struct bearer_qos qos;
    struct tft tft;

    if (pgw_wanted_terms(ue, bearer, &qos, &tft)) {
        if (session->awaits_ue || bearer->refused)
            return;
        if (plan_dedicated(step, bearer, &qos, encoded(step, &tft), &request)) {
            if (request.type)
                ask(step, ue, session, bearer, &request);
            return;
        }
        pgw_fail_rules(step, ue, bearer);
    }
    if (bearer->ebi && timer_running(&session->retry_timer) && session->awaits_ue)
        return;
    if (bearer->ebi)
        ask(step, ue, session, bearer, &(struct gtp_message){.type = GTP_DELETE_BEARER_REQUEST});
    else
        *bearer = (struct pgw_bearer){0};
}

/* 5.4.2.2 step 5 */
static void advance_default(struct step *step, struct pgw_ue *ue, struct pgw_session *session,
                            struct pgw_bearer *bearer)
{
    struct gtp_message request = {.type = GTP_UPDATE_BEARER_REQUEST, .ambr = session->ambr};
    struct bearer_terms offer = {.qos = session->qos, .ambr = session->ambr};

    if (session->awaits_ue || bearer->refused)
        return;
    request.orders = pgw_orders(session, &bearer->terms, &offer);
    if (!schema_equal(&bearer_qos_schema, &session->qos, &bearer->terms.qos))
        request.qos = session->qos;
    else if (bit_rates_equal(session->ambr, bearer->terms.ambr) && !has_orders(&request.orders))
        return;
    bearer->offered = offer;
    ask(step, ue, session, bearer, &request);
}

/* 5.4.3 step 2: the PCRF wants the place, and no other procedure will bring it. */
static void retrieve_location(struct step *step, struct pgw_ue *ue, struct pgw_session *session)
{
    struct pgw_bearer *first = pgw_bearer_of(ue, session->lbi, 0);

    FOR_EACH (bearer, ue->bearers)
        if (bearer->lbi == session->lbi && bearer->asked)
            return;
    if (!first || session->awaits_ue)
        return;
    first->offered = first->terms;
    ask(step, ue, session, first,
        &(struct gtp_message){.type = GTP_UPDATE_BEARER_REQUEST,
                              .ambr = first->terms.ambr,
                              .retrieves_location = true});
}

void pgw_advance(struct step *step, struct pgw_ue *ue)
{
    pgw_aaa_advance(step, ue);
    FOR_EACH (session, ue->sessions) {
        if (!session->out_of_step || session->stage)
            continue;
        session->out_of_step = session->awaits_ue;
        FOR_EACH (bearer, ue->bearers) {
            if (bearer->lbi != session->lbi || bearer->asked)
                continue;
            if (bearer->reference)
                advance_dedicated(step, ue, session, bearer);
            else
                advance_default(step, ue, session, bearer);
        }
        /* The UE's request changed nothing, and it must still get an answer. */
        if (session->pti)
            pgw_refuse_resources(step, session, GTP_SERVICE_DENIED);
        if (session->locating.is_owed)
            retrieve_location(step, ue, session);
    }
}

static bool has_ue_rule(const struct pgw_ue *ue, const struct pgw_bearer *bearer)
{
    FOR_EACH (rule, ue->rules)
        if (is_bound(rule, bearer) && rule->by_ue)
            return true;
    return false;
}

static void bearer_accepted(struct step *step, struct pgw_ue *ue, struct pgw_session *session,
                            struct pgw_bearer *bearer, const struct gtp_message *response)
{
    struct pgw_bearer *former = pgw_bearer_with_ebi(ue, session->lbi, response->ebi);

    /* The MME has dropped that one, and word of it is still on its way. */
    if (former && former != bearer && former->reference) {
        pgw_fail_rules(step, ue, former);
        *former = (struct pgw_bearer){0};
    }
    if (!bearer->ebi && !is_local(&session->sgw))
        bearer->sgw = response->tunnel;
    bearer->ebi = response->ebi;
    bearer->terms = bearer->offered;
}

/* A deletion is never given up, since the S-GW and the UE would keep the bearer. */
static bool retries(const struct step *step, struct pgw_session *session,
                    const struct gtp_message *response)
{
    bool is_late = session->retry_timer.expiries >= RETRIES;

    if (response->cause != GTP_HANDOVER_IN_PROGRESS ||
        (is_late && response->type != GTP_DELETE_BEARER_RESPONSE))
        return false;
    session->retry_timer.deadline_ms = step->now_ms + (is_late ? SLOW_RETRY_MS : RETRY_MS);
    return true;
}

/* 5.4.1 step 12: a UE that is saving power is waited for only on a delay tolerant connection. */
static bool waits_for_ue(struct step *step, const struct pgw_session *session, enum gtp_cause cause)
{
    if (cause != GTP_UE_IS_SAVING_POWER)
        return cause == GTP_UNABLE_TO_PAGE_UE;
    if (session->delay_tolerant)
        step_count(step, &pgw_procedures_held);
    return session->delay_tolerant;
}

void pgw_bearer_answered(struct step *step, struct pgw_ue *ue, struct pgw_session *session,
                         const struct gtp_message *response)
{
    bool is_creation = response->type == GTP_CREATE_BEARER_RESPONSE;
    struct pgw_bearer *bearer = is_creation ? pgw_bearer_of(ue, session->lbi, response->reference)
                                            : pgw_bearer_with_ebi(ue, session->lbi, response->ebi);

    if (!bearer || bearer->asked + 1 != response->type)
        return;
    session->out_of_step = true;
    if (response->cause != GTP_HANDOVER_IN_PROGRESS && !session->awaits_ue)
        timer_stop(&session->retry_timer);
    if (retries(step, session, response) || (response->type != GTP_DELETE_BEARER_RESPONSE &&
                                             !(is_creation && has_ue_rule(ue, bearer)) &&
                                             waits_for_ue(step, session, response->cause))) {
        session->awaits_ue = true;
    } else if (response->type == GTP_DELETE_BEARER_RESPONSE) {
        *bearer = (struct pgw_bearer){0};
    } else if (gtp_accepted(response->cause)) {
        bearer_accepted(step, ue, session, bearer, response);
    } else if (is_creation || response->cause == GTP_CONTEXT_NOT_FOUND) {
        pgw_fail_rules(step, ue, bearer);
    } else {
        step_note(step, LOG_WARNING, "bearer %u keeps its old QoS and filters: cause %u",
                  bearer->ebi, response->cause);
        step_count(step, &pgw_modifications_refused);
        bearer->refused = true;
    }
    bearer->asked = 0;
    bearer->offered = (struct bearer_terms){0};
}

/* 5.4.4.2 step 4: with no rules left, the bearer is deleted like any other. */
void pgw_bearer_lost(struct step *step, struct pgw_ue *ue, struct pgw_session *session,
                     const struct gtp_message *command)
{
    const struct pgw_bearer *bearer = pgw_bearer_with_ebi(ue, session->lbi, command->ebi);

    if (!bearer || !bearer->reference) {
        struct gtp_message failure = gtp_reply(command, GTP_CONTEXT_NOT_FOUND);

        pgw_tell_sgw(step, session, &failure);
        return;
    }
    pgw_fail_rules(step, ue, bearer);
    session->out_of_step = true;
}

uint64_t pgw_deadline(const struct pgw_ue *ue)
{
    uint64_t deadline = pgw_accounts_deadline(ue);

    FOR_EACH (session, ue->sessions)
        deadline = earlier(deadline, session->retry_timer.deadline_ms);
    return deadline;
}

void pgw_expire(struct step *step, struct pgw_ue *ue)
{
    pgw_accounts_expire(step, ue);
    FOR_EACH (session, ue->sessions)
        if (timer_expires(step, &session->retry_timer))
            session->awaits_ue = false;
}
