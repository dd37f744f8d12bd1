#include "userplane/draft.h"

const struct apn_config no_apn;

static bool refuse(struct draft *draft, struct verdict verdict, const char *problem)
{
    draft->verdict = verdict;
    draft->problem = problem;
    return false;
}

bool draft_refuse_pdr(struct draft *draft, uint32_t id, const char *problem)
{
    return refuse(draft, (struct verdict){PFCP_RULE_FAILURE, 0, {PFCP_RULE_PDR, id}}, problem);
}

static bool refuse_far(struct draft *draft, uint32_t id, const char *problem)
{
    return refuse(draft, (struct verdict){PFCP_RULE_FAILURE, 0, {PFCP_RULE_FAR, id}}, problem);
}

static bool refuse_qer(struct draft *draft, uint32_t id, const char *problem)
{
    return refuse(draft, (struct verdict){PFCP_RULE_FAILURE, 0, {PFCP_RULE_QER, id}}, problem);
}

static bool refuse_urr(struct draft *draft, uint32_t id, const char *problem)
{
    return refuse(draft, (struct verdict){PFCP_RULE_FAILURE, 0, {PFCP_RULE_URR, id}}, problem);
}

static bool refuse_bar(struct draft *draft, uint32_t id, const char *problem)
{
    return refuse(draft, (struct verdict){PFCP_RULE_FAILURE, 0, {PFCP_RULE_BAR, id}}, problem);
}

static bool remove_pdr(struct draft *draft, uint32_t id)
{
    struct pdr *pdr = rules_find_pdr(&draft->rules, id);

    if (!pdr)
        return draft_refuse_pdr(draft, id, "no such PDR");
    draft->rules.pdr_count--;
    memmove(pdr, pdr + 1, (size_t)(draft->pdrs + draft->rules.pdr_count - pdr) * sizeof *pdr);
    return true;
}

static bool remove_far(struct draft *draft, uint32_t id)
{
    struct far *far = rules_find_far(&draft->rules, id);

    if (!far)
        return refuse_far(draft, id, "no such FAR");
    *far = draft->fars[--draft->rules.far_count];
    return true;
}

static bool remove_qer(struct draft *draft, uint32_t id)
{
    struct qer *qer = rules_find_qer(&draft->rules, id);

    if (!qer)
        return refuse_qer(draft, id, "no such QER");
    *qer = draft->qers[--draft->rules.qer_count];
    return true;
}

static bool remove_urr(struct draft *draft, uint32_t id)
{
    struct urr *urr = rules_find_urr(&draft->rules, id);

    if (!urr)
        return refuse_urr(draft, id, "no such URR");
    *urr = draft->urrs[--draft->rules.urr_count];
    return true;
}

static bool set_pdi(struct draft *draft, struct pdr *pdr, const struct pfcp_pdi *pdi)
{
    bool uplink = pdi->source_interface == PFCP_ACCESS;
    bool downlink = pdi->source_interface == PFCP_CORE || pdi->source_interface == PFCP_SGI_LAN;
    bool has_address = pdi->ue_ipv4.size || pdi->ue_ipv6.address.size;

    if (pdi->choose_local)
        return refuse(draft, (struct verdict){.cause = PFCP_INVALID_F_TEID_ALLOCATION},
                      "the control plane has to allocate TEIDs");
    if (uplink && !pdi->local.teid)
        return draft_refuse_pdr(draft, pdr->id, "an uplink PDR needs an F-TEID");
    if (!uplink && (!downlink || has_address == (pdi->local.teid != 0)))
        return draft_refuse_pdr(draft, pdr->id, "a downlink PDR needs a UE address or an F-TEID");
    if (pdi->ue_ipv6.length > 64)
        return draft_refuse_pdr(draft, pdr->id, "an IPv6 prefix is longer than 64 bits");

    pdr->direction = uplink ? FILTER_UPLINK : FILTER_DOWNLINK;
    pdr->teid = pdi->local.teid;
    pdr->ue_ipv4 = pdi->ue_ipv4;
    pdr->ue_ipv6 = pdi->ue_ipv6;
    if (pdi->ue_ipv6.address.size) /* 8.2.62: the interface identifier is to be ignored */
        pdr->ue_ipv6.address = ip_subnet(&pdi->ue_ipv6, pdi->ue_ipv6.length, 0);
    pdr->has_filter = pdi->has_filter;
    pdr->filter = pdi->filter;

    const struct apn_config *apn = pdi->network_instance.name[0]
                                       ? config_find_apn(draft->config, pdi->network_instance.name)
                                       : NULL;

    if (apn)
        draft->rules.apn = apn;
    return true;
}

static bool update_pdr(struct draft *draft, const struct pfcp_pdr *change)
{
    struct pdr *pdr = rules_find_pdr(&draft->rules, change->id);

    if (!pdr)
        return draft_refuse_pdr(draft, change->id, "no such PDR");
    if (change->precedence != PFCP_NO_PRECEDENCE)
        pdr->precedence = change->precedence;
    if (change->far_id)
        pdr->far_id = change->far_id;
    if (change->qer_id)
        pdr->qer_id = change->qer_id;
    if (change->urr_id)
        pdr->urr_id = change->urr_id;
    return !change->pdi.source_interface || set_pdi(draft, pdr, &change->pdi);
}

static bool create_pdr(struct draft *draft, const struct pfcp_pdr *pdr)
{
    if (rules_find_pdr(&draft->rules, pdr->id))
        return draft_refuse_pdr(draft, pdr->id, "the PDR exists already");
    if (draft->rules.pdr_count == PFCP_MAX_PDRS)
        return refuse(draft, (struct verdict){.cause = PFCP_NO_RESOURCES}, "too many PDRs");
    draft->pdrs[draft->rules.pdr_count++] =
        (struct pdr){.id = pdr->id, .precedence = PFCP_NO_PRECEDENCE};
    return update_pdr(draft, pdr);
}

static bool update_far(struct draft *draft, const struct pfcp_far *change)
{
    struct far *far = rules_find_far(&draft->rules, change->id);
    uint8_t family = change->remote.address.size;

    if (!far)
        return refuse_far(draft, change->id, "no such FAR");
    if (family && family != draft->config->s1u_address.size)
        return refuse_far(draft, change->id, "the tunnel is not of the IP version of S1-U");
    if (family)
        far->remote = change->remote;
    if (change->action)
        far->action = change->action;
    if (change->destination_interface)
        far->to_access = change->destination_interface == PFCP_ACCESS;
    if (change->has_dscp)
        far->dscp = change->dscp;
    far->silent_until_ms = 0;
    return true;
}

static bool create_far(struct draft *draft, const struct pfcp_far *far)
{
    if (rules_find_far(&draft->rules, far->id))
        return refuse_far(draft, far->id, "the FAR exists already");
    if (draft->rules.far_count == PFCP_MAX_FARS)
        return refuse(draft, (struct verdict){.cause = PFCP_NO_RESOURCES}, "too many FARs");
    draft->fars[draft->rules.far_count++] = (struct far){.id = far->id};
    return update_far(draft, far);
}

static bool update_qer(struct draft *draft, const struct pfcp_qer *change)
{
    struct qer *qer = rules_find_qer(&draft->rules, change->id);

    if (!qer)
        return refuse_qer(draft, change->id, "no such QER");
    if (change->closed_gates != PFCP_NO_GATES)
        qer->closed_gates = change->closed_gates;
    if (change->maximum.uplink != PFCP_NO_RATE && !bit_rates_equal(qer->maximum, change->maximum)) {
        qer->maximum = change->maximum;
        memset(qer->full_at_ns, 0, sizeof qer->full_at_ns);
    }
    return true;
}

static bool create_qer(struct draft *draft, const struct pfcp_qer *qer)
{
    if (!qer->id || rules_find_qer(&draft->rules, qer->id))
        return refuse_qer(draft, qer->id, "the QER's id is 0 or in use");
    if (draft->rules.qer_count == PFCP_MAX_QERS)
        return refuse(draft, (struct verdict){.cause = PFCP_NO_RESOURCES}, "too many QERs");
    draft->qers[draft->rules.qer_count++] = (struct qer){.id = qer->id};
    return update_qer(draft, qer);
}

static bool update_urr(struct draft *draft, const struct pfcp_urr *change)
{
    struct urr *urr = rules_find_urr(&draft->rules, change->id);

    if (!urr)
        return refuse_urr(draft, change->id, "no such URR");
    if (change->volume_threshold)
        urr->volume_threshold = change->volume_threshold;
    if (change->time_threshold)
        urr->time_threshold = change->time_threshold;
    return true;
}

static bool create_urr(struct draft *draft, const struct pfcp_urr *urr)
{
    if (!urr->id || rules_find_urr(&draft->rules, urr->id))
        return refuse_urr(draft, urr->id, "the URR's id is 0 or in use");
    if (draft->rules.urr_count == PFCP_MAX_URRS)
        return refuse(draft, (struct verdict){.cause = PFCP_NO_RESOURCES}, "too many URRs");
    draft->urrs[draft->rules.urr_count++] =
        (struct urr){.id = urr->id, .quota_end_bytes = UINT64_MAX, .quota_end_ms = UINT64_MAX};
    return update_urr(draft, urr);
}

static bool edit_bar(struct draft *draft, const struct pfcp_message *request)
{
    struct pfcp_bar *bar = &draft->rules.bar;

    if (request->remove_bar && request->remove_bar != bar->id)
        return refuse_bar(draft, request->remove_bar, "no such BAR");
    if (request->remove_bar)
        *bar = (struct pfcp_bar){0};
    if (request->create_bar.id && bar->id)
        return refuse_bar(draft, request->create_bar.id, "the session has a BAR already");
    if (request->create_bar.id)
        *bar = request->create_bar;
    if (request->update_bar.id && request->update_bar.id != bar->id)
        return refuse_bar(draft, request->update_bar.id, "no such BAR");
    if (request->update_bar.id && request->update_bar.packet_count)
        *bar = request->update_bar;
    return true;
}

/* Removals come first, so that one request can reuse an id. */
static bool edit(struct draft *draft, const struct pfcp_message *request)
{
    bool sound = edit_bar(draft, request);

    for (size_t i = 0; sound && i < request->remove_pdrs.count; i++)
        sound = remove_pdr(draft, request->remove_pdrs.items[i]);
    for (size_t i = 0; sound && i < request->remove_fars.count; i++)
        sound = remove_far(draft, request->remove_fars.items[i]);
    for (size_t i = 0; sound && i < request->remove_qers.count; i++)
        sound = remove_qer(draft, request->remove_qers.items[i]);
    for (size_t i = 0; sound && i < request->remove_urrs.count; i++)
        sound = remove_urr(draft, request->remove_urrs.items[i]);
    for (size_t i = 0; sound && i < request->create_pdrs.count; i++)
        sound = create_pdr(draft, &request->create_pdrs.items[i]);
    for (size_t i = 0; sound && i < request->create_fars.count; i++)
        sound = create_far(draft, &request->create_fars.items[i]);
    for (size_t i = 0; sound && i < request->create_qers.count; i++)
        sound = create_qer(draft, &request->create_qers.items[i]);
    for (size_t i = 0; sound && i < request->create_urrs.count; i++)
        sound = create_urr(draft, &request->create_urrs.items[i]);
    for (size_t i = 0; sound && i < request->update_pdrs.count; i++)
        sound = update_pdr(draft, &request->update_pdrs.items[i]);
    for (size_t i = 0; sound && i < request->update_fars.count; i++)
        sound = update_far(draft, &request->update_fars.items[i]);
    for (size_t i = 0; sound && i < request->update_qers.count; i++)
        sound = update_qer(draft, &request->update_qers.items[i]);
    for (size_t i = 0; sound && i < request->update_urrs.count; i++)
        sound = update_urr(draft, &request->update_urrs.items[i]);
    return sound;
}

/* Notes the PDR's addresses as the session's. False if an earlier PDR had others. */
static bool adopt_addresses(struct rules *rules, const struct pdr *pdr)
{
    if (!rules->ue_ipv4.size)
        rules->ue_ipv4 = pdr->ue_ipv4;
    if (!rules->ue_ipv6.address.size)
        rules->ue_ipv6 = pdr->ue_ipv6;
    return (!pdr->ue_ipv4.size || ip_equal(&pdr->ue_ipv4, &rules->ue_ipv4)) &&
           (!pdr->ue_ipv6.address.size ||
            (pdr->ue_ipv6.length == rules->ue_ipv6.length &&
             ip_equal(&pdr->ue_ipv6.address, &rules->ue_ipv6.address)));
}

static bool check(struct draft *draft)
{
    for (const struct pdr *pdr = draft->pdrs; pdr < draft->pdrs + draft->rules.pdr_count; pdr++) {
        const struct far *far = rules_find_far(&draft->rules, pdr->far_id);

        if (!far)
            return draft_refuse_pdr(draft, pdr->id, "the PDR's FAR does not exist");
        if (pdr->qer_id && !rules_find_qer(&draft->rules, pdr->qer_id))
            return draft_refuse_pdr(draft, pdr->id, "the PDR's QER does not exist");
        if (pdr->urr_id && !rules_find_urr(&draft->rules, pdr->urr_id))
            return draft_refuse_pdr(draft, pdr->id, "the PDR's URR does not exist");
        if ((pdr->direction == FILTER_DOWNLINK || far->to_access) && far->action == PFCP_FORWARD &&
            !far->remote.address.size)
            return refuse_far(draft, far->id, "a downlink FAR forwards with no tunnel");
        if (!adopt_addresses(&draft->rules, pdr))
            return draft_refuse_pdr(draft, pdr->id, "the PDRs differ on the UE's address");
    }
    return true;
}

/* An insertion sort: it is stable, and the rules are nearly always in order already. */
static void sort_by_precedence(struct pdr *pdrs, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        for (size_t at = i; at > 0 && pdrs[at - 1].precedence > pdrs[at].precedence; at--) {
            struct pdr earlier = pdrs[at - 1];

            pdrs[at - 1] = pdrs[at];
            pdrs[at] = earlier;
        }
    }
}

bool draft_rules(struct draft *draft, const struct config *config, const struct rules *base,
                 const struct pfcp_message *request)
{
    draft->config = config;
    draft->rules = (struct rules){.pdrs = draft->pdrs,
                                  .fars = draft->fars,
                                  .qers = draft->qers,
                                  .urrs = draft->urrs,
                                  .apn = &no_apn};
    if (base) {
        draft->rules.apn = base->apn;
        draft->rules.pdr_count = base->pdr_count;
        draft->rules.far_count = base->far_count;
        draft->rules.qer_count = base->qer_count;
        draft->rules.urr_count = base->urr_count;
        draft->rules.bar = base->bar;
        memcpy(draft->qers, base->qers, base->qer_count * sizeof *base->qers);
        memcpy(draft->urrs, base->urrs, base->urr_count * sizeof *base->urrs);
        memcpy(draft->pdrs, base->pdrs, base->pdr_count * sizeof *base->pdrs);
        memcpy(draft->fars, base->fars, base->far_count * sizeof *base->fars);
    }
    if (!edit(draft, request) || !check(draft))
        return false;
    sort_by_precedence(draft->pdrs, draft->rules.pdr_count);
    return true;
}
