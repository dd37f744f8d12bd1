/* Holds the store against the UEs, once they are at rest: each record, and all of them together. */
#include "ops/drill/drill.h"
#include "ops/sim/cores.h"
#include "store/subscribers.h"
#include "workers/engine/record.h"

enum { POLL_MS = 50 };

struct audit {
    struct sim *sim;
    struct record record, part;
    struct map m_tmsis, teids, addresses;
    struct problem problem;
};

static bool has_guti(const struct mme_ue *mme, const struct guti *guti)
{
    return (mme->m_tmsi == guti->m_tmsi && mme->mme_code == guti->mme_code) ||
           (mme->offered_m_tmsi == guti->m_tmsi && mme->offered_mme_code == guti->mme_code);
}

/* The core may have skipped ahead in what it sends, and missed some of what the UE sent. */
static const char *compare_security(const struct nas_security *kept, const struct radio_ue *ue)
{
    if (kept->ksi != ue->security.ksi ||
        !bytes_equal(BYTES_OF(kept->kasme), BYTES_OF(ue->security.kasme)))
        return "key";
    if (kept->downlink_count < ue->security.downlink_count)
        return "downlink COUNT";
    return kept->uplink_count > ue->security.uplink_count ? "uplink COUNT" : NULL;
}

static const char *compare_bearers(const struct record *record, const struct radio_ue *ue)
{
    unsigned status = 0;

    FOR_EACH (bearer, record->sgws[0].bearers) {
        if (!bearer->ebi)
            continue;

        const struct radio_erab *erab = ue_erab(ue, bearer->ebi);

        status |= 1U << bearer->ebi;
        if (erab ? erab->teid != bearer->enb.teid || erab->uplink.teid != bearer->teid
                 : bearer->enb.address.size != 0)
            return "tunnel";
    }
    return status != ue_bearer_status(ue) ? "set of bearers" : NULL;
}

/* What differs, or NULL. */
static const char *compare(const struct record *record, const struct snapshot *snapshot,
                           const struct radio_ue *ue)
{
    const struct connection *connection = &record->mme.link.connection;
    const struct radio_pdn *pdn = ue_pdn(ue, NULL);
    const struct pgw_session *session = pgw_find_session(&record->pgw, pdn->ebi);

    if (record->mme.state != EMM_REGISTERED)
        return "state";
    if (!has_guti(&record->mme, &ue->guti))
        return "GUTI";
    if (snapshot->sqn.sqn < ue->sqn && snapshot->sqn.epoch == snapshot->epoch)
        return "SQN";
    if (!session || !ip_equal(&session->addresses.ipv4.prefix.address, &pdn->ipv4))
        return "address";
    if (ue->connection ? connection->enb_ue_id != ue->connection->enb_ue_id ||
                             connection->mme_ue_id != ue->connection->mme_ue_id
                       : connection->frontend != 0)
        return "S1 connection";

    const char *difference = compare_security(&record->mme.security, ue);

    return difference ? difference : compare_bearers(record, ue);
}

static bool hold(struct audit *audit, struct map *holders, uint64_t key, struct radio_ue *ue,
                 const char *what)
{
    const struct radio_ue *holder = map_get(holders, key);

    map_put(holders, key, ue);
    return !holder || holder == ue ||
           refuse(&audit->problem, "%s and %s hold one %s", IMSI_OF(holder), IMSI_OF(ue), what);
}

static bool hold_all(struct audit *audit, struct radio_ue *ue)
{
    const struct record *record = &audit->record;
    struct reader address = reader_of((struct bytes){ue_pdn(ue, NULL)->ipv4.octets, IPV4_SIZE});

    FOR_EACH (bearer, record->sgws[0].bearers)
        if (bearer->ebi && !hold(audit, &audit->teids, bearer->teid, ue, "TEID"))
            return false;
    return hold(audit, &audit->m_tmsis, ue->guti.m_tmsi, ue, "M-TMSI") &&
           hold(audit, &audit->addresses, read_u32(&address), ue, "address");
}

static struct subscribers *store_of(const struct sim *sim, enum function function)
{
    return sim->cores ? sim_core_of(sim, function)->store : sim->store;
}

static bool load(struct audit *audit, enum function function, const struct radio_ue *ue,
                 struct snapshot *snapshot, struct record *record)
{
    struct subscribers *store = store_of(audit->sim, function);

    if (subscribers_load(store, ue->imsi, snapshot) == OUTCOME_FAILED)
        return refuse(&audit->problem, "%s", subscribers_problem(store));
    return !record || (snapshot->version && record_read(snapshot->record, record)) ||
           refuse(&audit->problem, "%s has no readable record", IMSI_OF(ue));
}

/* Puts together what a whole core would have. */
static bool gather(struct audit *audit, const struct radio_ue *ue, struct snapshot *snapshot)
{
    if (!load(audit, FUNCTION_SGW, ue, snapshot, &audit->part))
        return false;
    memcpy(audit->record.sgws, audit->part.sgws, sizeof audit->part.sgws);
    if (!load(audit, FUNCTION_PGW, ue, snapshot, &audit->part))
        return false;
    audit->record.pgw = audit->part.pgw;
    return load(audit, FUNCTION_HSS, ue, snapshot, NULL);
}

static bool audit_ue(struct audit *audit, struct radio_ue *ue)
{
    struct snapshot snapshot;

    if (!ue->registered)
        return refuse(&audit->problem, "%s is not attached", IMSI_OF(ue));
    if (!load(audit, FUNCTION_MME, ue, &snapshot, &audit->record) ||
        (audit->sim->is_split && !gather(audit, ue, &snapshot)))
        return false;

    const char *difference = compare(&audit->record, &snapshot, ue);

    if (difference)
        return refuse(&audit->problem, "the record of %s has another %s", IMSI_OF(ue), difference);
    return hold_all(audit, ue);
}

/* An address that is in use but not leased would be given out again. */
static bool audit_totals(struct audit *audit)
{
    struct sim *sim = audit->sim;
    uint64_t ues = sim->radio->ue_count;
    uint64_t sessions = sim_figure(sim, "userplane", "sessions");
    struct subscribers *store = store_of(sim, FUNCTION_PGW);
    struct census census;

    if (subscribers_census(store, &census) != OUTCOME_DONE)
        return refuse(&audit->problem, "%s", subscribers_problem(store));
    return (census.records == ues && census.leases == ues && sessions == ues) ||
           refuse(&audit->problem, "%ju UEs have %ju records, %ju leases and %ju sessions",
                  (uintmax_t)ues, (uintmax_t)census.records, (uintmax_t)census.leases,
                  (uintmax_t)sessions);
}

static bool agrees(struct audit *audit)
{
    struct sim *sim = audit->sim;
    bool agreed = true;

    for (size_t i = 0; agreed && i < sim->radio->ue_count; i++)
        agreed = audit_ue(audit, sim->radio->ues[i]);
    map_free(&audit->m_tmsis);
    map_free(&audit->teids);
    map_free(&audit->addresses);
    if (agreed && (sim->core_kind != CORE_PRIVATE || audit_totals(audit)))
        return true;
    sim_pause(sim, POLL_MS);
    return false;
}

void drill_audit(struct sim *sim)
{
    static struct audit audit;

    audit = (struct audit){.sim = sim};
    await_quietly(sim, agrees(&audit), "the store agrees with the UEs, but %s", audit.problem.text);
    sim_note(sim, "all %zu records agree with their UEs; no address or identifier is held twice",
             sim->radio->ue_count);
}
