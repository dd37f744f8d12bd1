#include "ops/sim/mobility.h"

#include "ops/sim/cores.h"
#include "store/subscribers.h"

struct radio_ue *add_connected_ue(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue(sim);

    sim_attach(sim, ue);
    return ue;
}

struct radio_ue *add_idle_ue(struct sim *sim)
{
    struct radio_ue *ue = add_connected_ue(sim);

    sim_go_idle(sim, ue);
    return ue;
}

static void await_update(struct sim *sim, struct radio_ue *ue, uint32_t updates_before)
{
    await_quietly(sim, !ue_is_busy(ue), "the update of %s ends", IMSI_OF(ue));
    check(sim, ue->count.updates > updates_before, "%s updates in tracking area %u", IMSI_OF(ue),
          ue->enb->tai.tac);
    sim_settle(sim);
}

void update_succeeds(struct sim *sim, struct radio_ue *ue, unsigned flags)
{
    uint32_t updates = ue->count.updates;

    ue_update(ue, flags);
    await_update(sim, ue, updates);
}

void move_and_update(struct sim *sim, struct radio_ue *ue, struct radio_enb *enb)
{
    uint32_t updates = ue->count.updates;

    ue_move(ue, enb);
    await_update(sim, ue, updates);
}

void page_by_packet(struct sim *sim, struct radio_ue *ue)
{
    uint64_t replies = sim->host_ping_replies;
    uint32_t pages = ue->count.pages;

    check_quietly(sim, ue_is_idle(ue), "%s is idle", IMSI_OF(ue));
    sim_host_ping(sim, &ue_pdn(ue, NULL)->ipv4);
    await(sim, ue->count.pages > pages && sim->host_ping_replies > replies,
          "one ping from the host pages %s, and is answered", IMSI_OF(ue));
    sim_settle(sim);
}

void page_in_vain(struct sim *sim, struct radio_ue *ue)
{
    uint32_t pages = ue->count.pages;

    ue->faults.ignore_pages = UINT8_MAX;
    sim_host_ping(sim, &ue_pdn(ue, NULL)->ipv4);
    await(sim, ue->count.pages > pages, "%s is paged for a packet, and does not answer",
          IMSI_OF(ue));
}

void await_reject(struct sim *sim, struct radio_ue *ue, uint8_t cause, const char *request)
{
    uint32_t rejects = ue->count.rejects;

    await_quietly(sim, ue->count.rejects > rejects || !ue_is_busy(ue), "%s ends", request);
    check(sim, ue->count.rejects > rejects && ue->emm_cause == cause,
          "%s is rejected with cause #%u, %s", request, cause, emm_cause_name(cause));
    sim_settle(sim);
}

void await_reattach(struct sim *sim, struct radio_ue *ue, uint32_t attaches)
{
    await(sim, ue->count.attaches == attaches && ue_is_connected(ue), "%s attaches again",
          IMSI_OF(ue));
    sim_settle(sim);
    sim_ping(sim, ue);
}

static bool has_record(struct sim *sim, const struct radio_ue *ue)
{
    struct snapshot snapshot;

    if (sim->cores) {
        FOR_EACH_CORE (core, sim->cores)
            if (core->store && core_has_record(sim, core, ue))
                return true;
        return false;
    }
    if (subscribers_load(sim->store, ue->imsi, &snapshot) == OUTCOME_FAILED)
        sim_fail(sim, "%s", subscribers_problem(sim->store));
    return snapshot.version != 0;
}

void await_purge(struct sim *sim, const struct radio_ue *ue)
{
    await(sim, !has_record(sim, ue), "the core keeps no record of %s", IMSI_OF(ue));
}

void command_ue(struct sim *sim, const char *verb, const struct radio_ue *ue)
{
    sim_command(sim, WORDS("ue", verb, IMSI_OF(ue)));
}

void set_subscriber(struct sim *sim, const struct radio_ue *ue, const char *option,
                    const char *value)
{
    sim_command(sim, WORDS("subscriber", "set", IMSI_OF(ue), option, value));
}

struct bytes plain_emm(struct sim *sim, const struct emm_message *message)
{
    static uint8_t buffer[256];
    struct writer writer = WRITER_OF(buffer);

    emm_encode(&writer, message);
    check_quietly(sim, !writer.failed, "%s can be encoded", emm_type_name(message->type));
    return written(&writer);
}
