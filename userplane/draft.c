#include "userplane/draft.h"

static const struct apn_config no_apn;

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

static bool set_pdi(struct draft *draft, struct pdr *pdr, const struct pfcp_pdi *pdi)
{
    bool uplink = pdi->source_interface == PFCP_ACCESS;
    bool from_sgi = pdi->source_interface == PFCP_CORE || pdi->source_interface == PFCP_SGI_LAN;
    bool has_address = pdi->ue_ipv4.size || pdi->ue_ipv6.address.size;

    if (pdi->choose_local)
        return refuse(draft, (struct verdict){.cause = PFCP_INVALID_F_TEID_ALLOCATION},
                      "the control plane has to allocate TEIDs");
    if (uplink && !pdi->local.teid)
        return draft_refuse_pdr(draft, pdr->id, "an uplink PDR needs an F-TEID");
    if (!uplink && (!from_sgi || !has_address || pdi->local.address.size))
        return draft_refuse_pdr(draft, pdr->id, "a downlink PDR needs a UE address and no F-TEID");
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

/* Removals come first, so that one request can reuse an id. */
static bool edit(struct draft *draft, const struct pfcp_message *request)
{
    bool sound = true;

    for (size_t i = 0; sound && i < request->remove_pdrs.count; i++)
        sound = remove_pdr(draft, request->remove_pdrs.items[i]);
    for (size_t i = 0; sound && i < request->remove_fars.count; i++)
        sound = remove_far(draft, request->remove_fars.items[i]);
    for (size_t i = 0; sound && i < request->create_pdrs.count; i++)
        sound = create_pdr(draft, &request->create_pdrs.items[i]);
    for (size_t i = 0; sound && i < request->create_fars.count; i++)
        sound = create_far(draft, &request->create_fars.items[i]);
    for (size_t i = 0; sound && i < request->update_pdrs.count; i++)
        sound = update_pdr(draft, &request->update_pdrs.items[i]);
    for (size_t i = 0; sound && i < request->update_fars.count; i++)
        sound = update_far(draft, &request->update_fars.items[i]);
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
        if (pdr->direction == FILTER_DOWNLINK && far->action == PFCP_FORWARD &&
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
    draft->rules = (struct rules){.pdrs = draft->pdrs, .fars = draft->fars, .apn = &no_apn};
    if (base) {
        draft->rules.apn = base->apn;
        draft->rules.pdr_count = base->pdr_count;
        draft->rules.far_count = base->far_count;
        memcpy(draft->pdrs, base->pdrs, base->pdr_count * sizeof *base->pdrs);
        memcpy(draft->fars, base->fars, base->far_count * sizeof *base->fars);
    }
    if (!edit(draft, request) || !check(draft))
        return false;
    sort_by_precedence(draft->pdrs, draft->rules.pdr_count);
    return true;
}
