/*
 * Each bearer has a downlink FAR and, for each of its packet filters and directions, a PDR. The
 * default bearer has no filters and takes all the rest. An uplink PDR names the bearer's TEID and
 * the UE's addresses, which gives address screening (TS 23.401 4.3.3.3) and the check of the
 * uplink binding (4.7.2).
 */
#include "workers/sx/rules.h"

#include "common/wire/nas/tft.h"

enum { UPLINK_FAR = 1, DEFAULT_PRECEDENCE = 256, PDR_BEARER_SHIFT = 6, SUMMARY_FAR = 0x8000 };

struct derivation {
    const struct step *step;
    const struct pgw_session *pdn;
    struct sx_rules *rules;
    struct writer summary;
};

static uint32_t downlink_far(const struct sgw_bearer *bearer)
{
    return UPLINK_FAR + 1 + bearer->reference;
}

static void add_far(struct derivation *to, const struct pfcp_far *far, uint8_t discards)
{
    to->rules->fars[to->rules->far_count++] = *far;
    write_u16(&to->summary, (uint16_t)(SUMMARY_FAR | far->id));
    /* A discard counts as a change, because an update is what makes a FAR notify again. */
    write_u32(&to->summary,
              (uint32_t)hash_u64(bytes_hash(ip_bytes(&far->remote.address)) ^ far->remote.teid ^
                                 (uint64_t)far->action << 32 ^ (uint64_t)discards << 40));
}

uint8_t sx_pdr_bearer(uint16_t pdr)
{
    return (pdr >> PDR_BEARER_SHIFT) - 1;
}

static void add_pdr(struct derivation *to, const struct sgw_bearer *bearer, bool uplink,
                    const struct packet_filter *filter)
{
    const struct pdn_addresses *addresses = &to->pdn->addresses;

    if (to->rules->pdr_count == PFCP_MAX_PDRS)
        return;

    struct pfcp_pdr *pdr = &to->rules->pdrs[to->rules->pdr_count++];

    *pdr = (struct pfcp_pdr){
        .id = (bearer->reference + 1) << PDR_BEARER_SHIFT | uplink << 5 |
              (filter ? filter->id + 1 : 0),
        .precedence = filter ? filter->precedence : DEFAULT_PRECEDENCE,
        .pdi = {.source_interface = uplink ? PFCP_ACCESS : PFCP_CORE,
                .network_instance = to->pdn->apn,
                .ue_ipv4 = addresses->ipv4.prefix.address,
                .ue_ipv6 = addresses->ipv6.prefix,
                .has_filter = filter != NULL},
        .remove_outer_header = uplink,
        .far_id = uplink ? UPLINK_FAR : downlink_far(bearer),
    };
    if (uplink)
        pdr->pdi.local = (struct tunnel){to->step->config->advertised_address, bearer->teid};
    if (filter)
        pdr->pdi.filter = *filter;
    write_u16(&to->summary, pdr->id);
    write_u32(&to->summary,
              (uint32_t)hash_u64((filter ? schema_digest(&packet_filter_schema, filter) : 0) ^
                                 bearer->teid));
}

static void add_pdrs(struct derivation *to, const struct sgw_bearer *bearer, struct bytes filters)
{
    struct tft tft;

    if (!bearer->reference) {
        add_pdr(to, bearer, true, NULL);
        add_pdr(to, bearer, false, NULL);
        return;
    }
    if (tft_decode(filters, &tft) != 0)
        return;
    for (const struct packet_filter *filter = tft.filters; filter < tft.filters + tft.count;
         filter++) {
        if (filter->direction & FILTER_UPLINK)
            add_pdr(to, bearer, true, filter);
        /* Until the UE has accepted the bearer, its downlink packets stay on the default one. */
        if (filter->direction & FILTER_DOWNLINK && bearer->ebi)
            add_pdr(to, bearer, false, filter);
    }
}

static uint8_t downlink_action(const struct sgw_session *session, const struct sgw_bearer *bearer)
{
    if (bearer->enb.address.size)
        return PFCP_FORWARD;
    return session->notifies ? PFCP_BUFFER | PFCP_NOTIFY : PFCP_BUFFER;
}

struct bytes sx_rules_derive(const struct step *step, const struct sgw_ue *sgw,
                             const struct sgw_session *session, const struct pgw_ue *pgw,
                             const struct pgw_session *pdn, struct sx_rules *rules)
{
    struct derivation to = {step, pdn, rules, WRITER_OF(rules->summary)};

    rules->pdr_count = rules->far_count = 0;
    add_far(&to,
            &(struct pfcp_far){
                .id = UPLINK_FAR, .action = PFCP_FORWARD, .destination_interface = PFCP_CORE},
            0);
    FOR_EACH (bearer, sgw->bearers) {
        if (bearer->lbi != session->lbi)
            continue;
        add_far(&to,
                &(struct pfcp_far){.id = downlink_far(bearer),
                                   .action = downlink_action(session, bearer),
                                   .destination_interface = PFCP_ACCESS,
                                   .remote = bearer->enb},
                sgw->discards);
        add_pdrs(&to, bearer, pgw_bearer_tft(pgw, bearer->lbi, bearer->reference));
    }
    return written(&to.summary);
}

/* The digest of a rule, with a bit above it; 0 when the summary has no such rule. */
static uint64_t digest_in(struct bytes summary, uint32_t key)
{
    for (struct reader reader = reader_of(summary); reader.left;) {
        uint16_t found = read_u16(&reader);
        uint32_t digest = read_u32(&reader);

        if (found == key)
            return UINT64_C(1) << 32 | digest;
    }
    return 0;
}

static void list_removals(struct pfcp_storage *lists, struct bytes sent, struct bytes wanted,
                          struct pfcp_message *message)
{
    for (struct reader reader = reader_of(sent); reader.left; read_u32(&reader)) {
        uint16_t key = read_u16(&reader);

        if (digest_in(wanted, key))
            continue;
        if (key & SUMMARY_FAR && message->remove_fars.count < PFCP_MAX_FARS)
            lists->remove_fars[message->remove_fars.count++] = key & ~SUMMARY_FAR;
        else if (message->remove_pdrs.count < PFCP_MAX_PDRS)
            lists->remove_pdrs[message->remove_pdrs.count++] = key;
    }
}

void sx_rules_compare(struct sx_rules *rules, struct bytes sent, struct bytes wanted,
                      struct pfcp_message *message)
{
    struct pfcp_storage *lists = &rules->lists;

    message->remove_pdrs = (struct pfcp_ids){lists->remove_pdrs, 0};
    message->remove_fars = (struct pfcp_ids){lists->remove_fars, 0};
    message->create_pdrs = (struct pfcp_pdrs){lists->create_pdrs, 0};
    message->create_fars = (struct pfcp_fars){lists->create_fars, 0};
    message->update_pdrs = (struct pfcp_pdrs){lists->update_pdrs, 0};
    message->update_fars = (struct pfcp_fars){lists->update_fars, 0};

    list_removals(lists, sent, wanted, message);
    for (const struct pfcp_pdr *pdr = rules->pdrs; pdr < rules->pdrs + rules->pdr_count; pdr++) {
        uint64_t before = digest_in(sent, pdr->id);

        if (!before)
            lists->create_pdrs[message->create_pdrs.count++] = *pdr;
        else if (before != digest_in(wanted, pdr->id))
            lists->update_pdrs[message->update_pdrs.count++] = *pdr;
    }
    for (const struct pfcp_far *far = rules->fars; far < rules->fars + rules->far_count; far++) {
        uint64_t before = digest_in(sent, SUMMARY_FAR | far->id);

        if (!before)
            lists->create_fars[message->create_fars.count++] = *far;
        else if (before != digest_in(wanted, SUMMARY_FAR | far->id))
            lists->update_fars[message->update_fars.count++] = *far;
    }
}
