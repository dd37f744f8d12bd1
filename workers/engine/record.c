#include "workers/engine/record.h"

/* The first octet. It changes only if tagged fields can no longer carry a change. */
enum { RECORD_FORMAT = 1 };

static const struct field fields[] = {
    NUMBER(1, struct record, store_epoch),
    NUMBER(2, struct record, wake_ms),
    SLOTS(3, struct record, receipts.items, receipt_schema),
    STRUCT(4, struct record, mme, mme_ue_schema),
    STRUCT(5, struct record, hss, hss_ue_schema),
    STRUCT(6, struct record, sgws[0], sgw_ue_schema),
    STRUCT(7, struct record, pgw, pgw_ue_schema),
    STRUCT(8, struct record, pcrf, pcrf_ue_schema),
    STRUCT(9, struct record, sx, sx_ue_schema),
    VIEW(10, struct record, outbox.outputs),
    NUMBER(11, struct record, outbox.expires_ms),
    STRUCT(12, struct record, remote, remote_ue_schema),
    STRUCT(13, struct record, sgws[1], sgw_ue_schema),
    SLOTS(14, struct record, outcomes.attempts, attempt_schema),
    VIEW(15, struct record, outcomes.history),
    NUMBER(16, struct record, tallied_state),
};
static const struct schema record_schema = SCHEMA(struct record, fields);

bool record_read(struct bytes bytes, struct record *record)
{
    struct reader reader = reader_of(bytes);

    if (bytes.size && read_u8(&reader) != RECORD_FORMAT)
        return false;

    bool is_readable = schema_read(read_rest(&reader), &record_schema, record);

    record->sgws[1].index = 1;
    return is_readable;
}

void record_write(struct writer *writer, const struct record *record)
{
    write_u8(writer, RECORD_FORMAT);
    schema_write(writer, &record_schema, record);
}

bool record_in_use(const struct record *record)
{
    return record->outbox.outputs.size || mme_in_use(&record->mme) || hss_in_use(&record->hss) ||
           sgw_in_use(&record->sgws[0]) || sgw_in_use(&record->sgws[1]) ||
           pgw_in_use(&record->pgw) || pcrf_in_use(&record->pcrf) || sx_in_use(&record->sx) ||
           remote_in_use(&record->remote);
}

void record_claims(const struct record *record, struct claims *claims)
{
    const struct claim all[] = {
        {CLAIM_M_TMSI, record->mme.m_tmsi},
        {CLAIM_M_TMSI, record->mme.offered_m_tmsi},
        {CLAIM_TEID_BLOCK, record->pgw.teid_block},
        {CLAIM_TEID_BLOCK, record->sgws[0].teid_block},
        {CLAIM_TEID_BLOCK, record->sgws[0].forwarding.teid_block},
        {CLAIM_TEID_BLOCK, record->sgws[1].teid_block},
        {CLAIM_TEID_BLOCK, record->sgws[1].forwarding.teid_block},
        {CLAIM_TEID_BLOCK, record->remote.gtp.teid_block},
    };

    claims->count = 0;
    FOR_EACH (claim, all)
        if (claim->value)
            claims->items[claims->count++] = *claim;
}

bool leases_contain(const struct leases *leases, const struct lease *lease)
{
    for (size_t i = 0; i < leases->count; i++)
        if (leases->items[i].token == lease->token)
            return true;
    return false;
}

static void add_addresses(struct leases *leases, const struct pdn_addresses *addresses)
{
    if (addresses->ipv4.token && !leases_contain(leases, &addresses->ipv4))
        leases->items[leases->count++] = addresses->ipv4;
    if (addresses->ipv6.token && !leases_contain(leases, &addresses->ipv6))
        leases->items[leases->count++] = addresses->ipv6;
}

_Static_assert(2 * (MAX_PDNS + MAX_SX_SESSIONS) + MAX_LEASE_REQUESTS <= MAX_LEASES,
               "a step has room for every lease");

void record_leases(const struct record *record, struct leases *leases)
{
    leases->count = 0;
    FOR_EACH (session, record->pgw.sessions)
        add_addresses(leases, &session->addresses);
    /* An address is not free while the user plane may still route it. */
    FOR_EACH (session, record->sx.sessions)
        add_addresses(leases, &session->addresses);
}

void record_aliases(const struct record *record, struct aliases *aliases)
{
    aliases->count = 0;
    FOR_EACH (session, record->pcrf.sessions) {
        if (session->ipv4.size)
            aliases_put(aliases, alias_of_address(&session->ipv4));
        if (session->ipv6.size)
            aliases_put(aliases, alias_of_address(&session->ipv6));
    }
    FOR_EACH (link, record->remote.policy.links)
        if (link_serves(link))
            aliases_put(aliases, alias_of_session(link->session_id));
}

uint64_t record_deadline(const struct record *record)
{
    return earlier(earlier(mme_deadline(&record->mme), sx_deadline(&record->sx)),
                   earlier(hss_deadline(&record->hss),
                           earlier(pgw_deadline(&record->pgw), remote_deadline(&record->remote))));
}
