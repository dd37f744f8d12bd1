/* The steps that most scenarios share. */
#include <stdlib.h>

#include "common/bus/control.h"
#include "common/crypto/random.h"
#include "ops/sim/cores.h"

enum { PING_INTERVAL_MS = 200, PINGS_AT_ONCE = 64, TARGET_ENB_IDS = 0xf0000, QUIET_MS = 10 };

static bool core_has_enb(uint32_t id)
{
    json_t *request = json_pack("{ss}", "command", "enbs");
    json_t *answers = control_ask("frontend", request);
    json_t *answer;
    json_t *enb;
    size_t index;
    size_t enb_index;
    bool found = false;

    json_array_foreach (answers, index, answer)
        json_array_foreach (json_object_get(answer, "enbs"), enb_index, enb)
            found |= json_integer_value(json_object_get(enb, "id")) == id;
    json_decref(answers);
    json_decref(request);
    return found;
}

/* An S1 Setup with the id of a real eNodeB would replace it. */
struct radio_enb *sim_new_enb(struct sim *sim, struct tai tai)
{
    struct radio_enb *enb = radio_add_enb(sim->radio, tai);

    if (sim->cores)
        enb->own_mme = sim->config.address;
    if (sim->core_kind == CORE_PRIVATE)
        return enb;
    if (!sim->last_enb_id)
        sim->last_enb_id = TARGET_ENB_IDS + (uint32_t)(random_u64() % 0x8000);
    do
        enb->id = ++sim->last_enb_id;
    while (sim->core_kind == CORE_RUNNING && core_has_enb(enb->id));
    return enb;
}

struct radio_enb *sim_add_enb(struct sim *sim, uint16_t tac)
{
    struct radio_enb *enb = sim_new_enb(sim, (struct tai){sim->config.plmn, tac});

    await_quietly(sim, enb->ready || enb->count.setup_failures, "the MME at %s answers S1 Setup",
                  ip_text(&sim->config.address).text);
    if (!enb->ready)
        sim_fail(sim, "the MME refuses S1 Setup for PLMN %s and TAC %u: %s",
                 plmn_text(enb->tai.plmn).text, tac, s1ap_cause_text(enb->last_cause).text);
    sim_note(sim, "eNodeB %u is set up in tracking area %u", enb->id, tac);
    return enb;
}

/* The pause lets what the radio has just sent arrive. A core that serves others is never quiet. */
static bool is_settled(struct sim *sim)
{
    if (radio_is_busy(sim->radio))
        return false;
    sim_pause(sim, QUIET_MS);
    return !radio_is_busy(sim->radio) &&
           (sim->core_kind != CORE_PRIVATE || !sim_figure(sim, "frontend", "queued_events"));
}

void sim_settle(struct sim *sim)
{
    await_quietly(sim, is_settled(sim) && is_settled(sim), "the radio and the core come to rest");
}

struct radio_pdn *sim_attach(struct sim *sim, struct radio_ue *ue)
{
    uint32_t attaches = ue->count.attaches;

    ue_attach(ue);
    await_quietly(sim, !ue_is_busy(ue), "the attach of %s ends", IMSI_OF(ue));

    struct radio_pdn *pdn = ue_pdn(ue, NULL);

    check_quietly(sim, pdn && ue->count.attaches > attaches, "%s attaches", IMSI_OF(ue));
    sim_settle(sim);
    check_quietly(sim, ue_pdn(ue, NULL) == pdn, "%s stays attached", IMSI_OF(ue));
    sim_note(sim, "%s attaches to %s as %s", IMSI_OF(ue), pdn->apn.name,
             ip_text(pdn->ipv4.size ? &pdn->ipv4 : &pdn->ipv6).text);
    return pdn;
}

void sim_attach_is_rejected(struct sim *sim, struct radio_ue *ue, uint8_t emm_cause)
{
    uint32_t rejects = ue->count.rejects;

    ue_attach(ue);
    await_quietly(sim, ue->count.rejects > rejects || !ue_is_busy(ue), "the attach of %s ends",
                  IMSI_OF(ue));
    check(sim, ue->count.rejects > rejects && ue->emm_cause == emm_cause,
          "the attach of %s is rejected with cause #%u, %s", IMSI_OF(ue), emm_cause,
          emm_cause_name(emm_cause));
    await_quietly(sim, !ue->connection, "its connection ends");
    check_quietly(sim, ue->release_cause, "the MME releases its connection");
}

void sim_detach(struct sim *sim, struct radio_ue *ue)
{
    uint32_t detaches = ue->count.detaches;

    ue_detach(ue);
    await_quietly(sim, !ue_is_busy(ue), "the detach of %s ends", IMSI_OF(ue));
    check(sim, ue->count.detaches > detaches && !ue->connection, "%s detaches", IMSI_OF(ue));
}

void sim_go_idle(struct sim *sim, struct radio_ue *ue)
{
    check_quietly(sim, enb_release_ue(ue, S1AP_CAUSE_USER_INACTIVITY), "%s has a connection",
                  IMSI_OF(ue));
    await(sim, ue_is_idle(ue), "%s goes idle", IMSI_OF(ue));
    sim_settle(sim);
}

struct ip_address sim_gateway(struct sim *sim, const struct radio_pdn *pdn, enum pdn_type family)
{
    const struct core *pgw = sim_core_of(sim, FUNCTION_PGW);
    const struct apn_config *apn =
        pdn ? config_find_apn(pgw ? pgw->config : &sim->config, pdn->apn.name) : NULL;

    check_quietly(sim, apn, "the UE has a PDN connection to one of the core's APNs");

    const struct ip_prefix *pool = family == PDN_IPV6 ? &apn->ipv6 : &apn->ipv4;

    check_quietly(sim, pool->address.size, "the configuration has the pool of %s", apn->apn.name);
    return ip_subnet(pool, 8U * pool->address.size, 1);
}

static enum pdn_type first_family(const struct radio_pdn *pdn)
{
    return pdn && pdn->type == PDN_IPV6 ? PDN_IPV6 : PDN_IPV4;
}

static struct ip_address send_ping(struct sim *sim, struct radio_ue *ue,
                                   const struct radio_pdn *pdn, enum pdn_type family)
{
    struct uplink uplink = {.to = sim_gateway(sim, pdn, family)};

    uplink.pdn = pdn->ebi;
    check_quietly(sim, ue_send_ping(ue, &uplink), "%s has an address to ping from", IMSI_OF(ue));
    return uplink.to;
}

void sim_ping_through(struct sim *sim, struct radio_ue *ue, const struct radio_pdn *pdn,
                      enum pdn_type family)
{
    uint32_t replies = ue->count.ping_replies;
    struct ip_address gateway = send_ping(sim, ue, pdn, family);

    await(sim, ue->count.ping_replies > replies, "%s answers a ping from %s",
          ip_text(&gateway).text, IMSI_OF(ue));
}

void sim_ping(struct sim *sim, struct radio_ue *ue)
{
    const struct radio_pdn *pdn = ue_pdn(ue, NULL);

    sim_ping_through(sim, ue, pdn, first_family(pdn));
}

/* Pings from those that have had no answer, if `send`. Returns how many they are. */
static size_t ping_unanswered(struct sim *sim, struct radio_ue *const *ues, const uint32_t *replies,
                              size_t count, bool send)
{
    size_t unanswered = 0;

    for (size_t i = 0; i < count; i++) {
        const struct radio_pdn *pdn = ue_pdn(ues[i], NULL);

        if (ues[i]->count.ping_replies > replies[i])
            continue;
        unanswered++;
        if (send)
            send_ping(sim, ues[i], pdn, first_family(pdn));
    }
    return unanswered;
}

static void ping_group(struct sim *sim, struct radio_ue *const *ues, size_t count)
{
    uint32_t replies[PINGS_AT_ONCE];
    uint64_t deadline = monotonic_ms() + sim->patience_ms;

    for (size_t i = 0; i < count; i++)
        replies[i] = ues[i]->count.ping_replies;
    for (size_t left; (left = ping_unanswered(sim, ues, replies, count, true));) {
        uint64_t again = monotonic_ms() + PING_INTERVAL_MS;

        check_quietly(sim, again < deadline, "all pings are answered, but %zu UEs get none", left);
        while (sim_turn(sim, again) && ping_unanswered(sim, ues, replies, count, false))
            continue;
    }
}

size_t sim_ping_all(struct sim *sim)
{
    struct radio_ue *group[PINGS_AT_ONCE];
    size_t count = 0;

    for (size_t i = 0; i < sim->radio->ue_count; i++) {
        if (!sim->radio->ues[i]->registered)
            continue;
        group[count++ % PINGS_AT_ONCE] = sim->radio->ues[i];
        if (count % PINGS_AT_ONCE == 0)
            ping_group(sim, group, PINGS_AT_ONCE);
    }
    ping_group(sim, group, count % PINGS_AT_ONCE);
    sim_note(sim, "the gateway answers a ping from each of %zu UEs", count);
    return count;
}
