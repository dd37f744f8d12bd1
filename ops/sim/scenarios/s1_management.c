/* The S1 interface as a whole (TS 36.413 8.7), and what is lost on it. */
#include "ops/sim/mobility.h"
#include "ops/sim/scenario.h"
#include "ops/sim/stream.h"

/* Only then does a packet page the UE, and not go down a dead tunnel. */
static void await_releases(struct sim *sim, uint64_t count)
{
    await(sim, sim_figure(sim, "worker", "mme_s1_releases") == count,
          "the MME counts %ju connections as ended", (uintmax_t)count);
    sim_settle(sim);
}

static void reset_by_enb(struct sim *sim, struct radio_ue *first, struct radio_ue *second)
{
    enb_reset_ues(sim->enb, &first, 1);
    await(sim, sim->enb->count.connections_acknowledged == 1,
          "the MME acknowledges a partial Reset, and lists its connection");
    await_releases(sim, 1);
    page_by_packet(sim, first);
    sim_ping(sim, second);
    check(sim, !second->count.releases, "the UE that was not listed keeps its connection");

    enb_reset(sim->enb);
    await(sim, sim->enb->count.resets_acknowledged == 2, "the MME acknowledges a whole Reset");
    await_releases(sim, 3);
    page_by_packet(sim, first);
    page_by_packet(sim, second);
}

static void reset_by_mme(struct sim *sim, struct radio_ue *first, struct radio_ue *second)
{
    sim_command(sim, WORDS("enb", "reset", "1", "--ue", IMSI_OF(first)));
    await(sim, sim->enb->count.resets_received == 1 && ue_is_idle(first) && ue_is_connected(second),
          "a partial Reset from the MME ends one connection");
    await_releases(sim, 4);
    page_by_packet(sim, first);

    sim_command(sim, WORDS("enb", "reset", "1"));
    await(sim, sim->enb->count.resets_received == 2 && ue_is_idle(first) && ue_is_idle(second),
          "a whole Reset from the MME ends both");
    await_releases(sim, 6);
    page_by_packet(sim, first);
    page_by_packet(sim, second);
    check(sim, sim_try_command(sim, WORDS("enb", "reset", "77")) == 1,
          "the command refuses an eNodeB that is not there");
}

static struct radio_ue *add_half_attached_ue(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue(sim);

    ue_ignore(ue, EMM_ATTACH_ACCEPT, UINT8_MAX);
    ue_attach(ue);
    await(sim, ue->count.ignored, "%s is in the middle of its attach", IMSI_OF(ue));
    return ue;
}

static void reset(struct sim *sim)
{
    struct radio_ue *first = add_connected_ue(sim);
    struct radio_ue *second = add_connected_ue(sim);
    struct radio_ue *elsewhere = sim_add_ue(sim);
    struct stream stream;

    ue_move(elsewhere, sim_add_enb(sim, 2));
    sim_attach(sim, elsewhere);
    stream_open(&stream, sim, elsewhere);
    stream_flow(&stream);
    reset_by_enb(sim, first, second);
    reset_by_mme(sim, first, second);
    stream_check(&stream);
    stream_close(&stream);
    check(sim, !elsewhere->count.releases, "a UE on another eNodeB has noticed nothing");

    struct radio_ue *attaching = add_half_attached_ue(sim);

    enb_reset(sim->enb);
    await_purge(sim, attaching);
}

static void update_by_enb(struct sim *sim, struct radio_ue *ue)
{
    struct radio_enb *enb = sim->enb;

    enb->tai.tac = 2;
    snprintf(enb->name, sizeof enb->name, "hilltop");
    enb_update_configuration(enb);
    await(sim, enb->count.updates_acknowledged && ue->count.updates,
          "the eNodeB moves to tracking area 2, and its UE updates");
    check(sim, strstr(sim_command(sim, WORDS("enb", "list")), "hilltop"),
          "the operator sees its new name");
    sim_ping(sim, ue);
    check(sim, !ue->count.releases, "the UE has kept its connection");
    sim_go_idle(sim, ue);
    page_by_packet(sim, ue);

    sim_go_idle(sim, ue);
    enb->tai.tac = 99;
    enb_update_configuration(enb);
    await(sim, enb->count.updates_refused == 1 && enb->last_cause == S1AP_CAUSE_MISC_UNSPECIFIED,
          "an update to a tracking area that is not served is refused");
    enb->tai = (struct tai){{999, 99, 2}, 2};
    enb_update_configuration(enb);
    await(sim, enb->count.updates_refused == 2 && enb->last_cause == S1AP_CAUSE_UNKNOWN_PLMN,
          "so is one to another PLMN");
    enb->tai.plmn = sim->config.plmn;
    page_by_packet(sim, ue);
}

static bool knows_new_mme(const struct radio_enb *enb)
{
    return enb->mme_capacity == 10 && strcmp(enb->mme_name, "east") == 0;
}

static void configuration_update(struct sim *sim)
{
    struct radio_enb *other = sim_add_enb(sim, 3);
    struct radio_ue *ue = add_connected_ue(sim);

    update_by_enb(sim, ue);
    sim_command(sim, WORDS("mme", "set", "--weight", "10", "--name", "east"));
    await(sim, knows_new_mme(sim->enb) && knows_new_mme(other),
          "MME Configuration Update tells every eNodeB the new weight and name");
    check(sim, knows_new_mme(sim_add_enb(sim, 1)), "a later S1 Setup gets them too");
    sim_command(sim, WORDS("mme", "set", "--weight", "0"));
    await(sim, other->count.mme_updates == 2 && !other->mme_capacity, "a weight of 0 is sent too");
    sim_command(sim, WORDS("mme", "set", "--weight", "default", "--name", "default"));
    await(sim, other->mme_capacity == sim->config.weight, "the configured weight comes back");
    sim_ping(sim, ue);
}

static void nas_non_delivery(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue(sim);

    ue->faults.undelivered = 1;
    sim_attach(sim, ue);
    check(sim, sim->enb->count.non_deliveries == 1, "its undelivered challenge was sent again");

    ue->faults.undelivered = 2;
    command_ue(sim, "new-guti", ue);
    await(sim, ue->count.guti_reallocations, "so is a GUTI Reallocation Command, twice");
    check(sim, sim_figure(sim, "worker", "mme_nas_undelivered") == 3 && !ue->count.releases,
          "the MME counts all three, and keeps the connection");
    sim_ping(sim, ue);

    ue->faults.undelivered = UINT8_MAX;
    command_ue(sim, "detach", ue);
    await(sim, !ue->connection && sim->enb->count.non_deliveries == 3 + 5,
          "a Detach Request that is never delivered is given up after five attempts");
    await_purge(sim, ue);
    ue_forget_identity(ue);
}

/* The MME has not noticed that the old association is dead. */
static void return_after_flap(struct sim *sim, struct radio_ue *ue)
{
    struct radio_enb *old = sim->enb;
    struct radio_enb *reborn = sim_new_enb(sim, old->tai);
    uint32_t own_id = reborn->id;

    reborn->id = old->id;
    old->id = own_id; /* or else it would come back, and replace the other in turn */
    await(sim, reborn->ready && old->count.associations_lost == 2,
          "an S1 Setup on a new association replaces the old association");
    await_releases(sim, 5);
    ue_move(ue, reborn);
    page_by_packet(sim, ue);
}

static void association_loss(struct sim *sim)
{
    struct radio_ue *first = add_connected_ue(sim);
    struct radio_ue *second = add_connected_ue(sim);
    struct radio_ue *attaching = add_half_attached_ue(sim);

    enb_drop_association(sim->enb);
    await_releases(sim, 3);
    await_purge(sim, attaching);
    page_by_packet(sim, first);
    check(sim, sim->enb->count.setups == 2, "the eNodeB had come back for that");
    sim_ping(sim, second);
    return_after_flap(sim, first);
    check(sim, first->count.authentications == 1 && second->count.authentications == 1,
          "neither UE had to attach or authenticate again");
}

const struct scenario s1_management_scenarios[] = {
    {"reset", reset, "S1 Reset in both directions, whole and partial", ANY_PRIVATE_CORE},
    {"configuration-update", configuration_update, "eNB and MME Configuration Update",
     ANY_PRIVATE_CORE},
    {"nas-non-delivery", nas_non_delivery, "NAS messages that an eNodeB cannot deliver",
     "timers: {t3450: 750ms, t3460: 750ms, t3422: 250ms}"},
    {"association-loss", association_loss, "An eNodeB goes and returns; its UEs stay registered",
     "paging_attempts: 10\ntimers: {t3413: 1s}"},
    {0},
};
