/* Procedures that meet (TS 24.301 5.4.1.6, 5.4.2.7, 5.5.1.2.7, 5.5.2.3.5), and late answers. */
#include "ops/sim/mobility.h"
#include "ops/sim/scenario.h"

static const enum emm_type attach_stages[] = {EMM_AUTHENTICATION_REQUEST, EMM_SECURITY_MODE_COMMAND,
                                              EMM_ATTACH_ACCEPT};

static void await_missed(struct sim *sim, struct radio_ue *ue, enum emm_type type)
{
    await_quietly(sim, !ue->faults.ignored[0].times, "%s comes", emm_type_name(type));
}

/* It starts with no GUTI and no keys, and misses the first message of that type. */
static void stall_attach(struct sim *sim, struct radio_ue *ue, enum emm_type type)
{
    if (ue->registered)
        sim_detach(sim, ue);
    ue_forget_identity(ue);
    ue_ignore(ue, type, 1);
    ue_attach(ue);
    await_missed(sim, ue, type);
}

static void stall_command(struct sim *sim, struct radio_ue *ue, const char *verb,
                          enum emm_type type)
{
    ue_ignore(ue, type, 1);
    command_ue(sim, verb, ue);
    await_missed(sim, ue, type);
}

static void interrupt_attach(struct sim *sim, struct radio_ue *ue)
{
    FOR_EACH (stage, attach_stages) {
        stall_attach(sim, ue, *stage);
        sim_attach(sim, ue);
        check(sim, sim->enb->connections.count == 1,
              "that attach replaced one that had reached %s, whose connection is released",
              emm_type_name(*stage));
        sim_ping(sim, ue);

        stall_attach(sim, ue, *stage);
        sim_detach(sim, ue);
        await_purge(sim, ue);
    }
}

/* 5.5.1.2.7 d and e */
static void repeat_attach(struct sim *sim, struct radio_ue *ue)
{
    uint32_t attaches = ue->count.attaches;
    uint32_t received = ue->count.nas_received;

    ue->faults.lost.type = EMM_AUTHENTICATION_RESPONSE;
    ue->faults.lost.times = 1;
    ue_forget_identity(ue);
    ue_attach(ue);
    await_quietly(sim, !ue->faults.lost.times, "the UE is challenged");
    ue_send_raw_nas(ue, ue->last_request);
    sim_pause(sim, 200);
    check(sim, ue->count.nas_received == received + 1,
          "the same Attach Request again, before the accept, is ignored");
    sim_detach(sim, ue);

    stall_attach(sim, ue, EMM_ATTACH_ACCEPT);
    ue_send_nas(ue, nas_peek(ue->last_request).plain);
    await(sim, ue->count.attaches == attaches + 1, "after the accept, it brings the accept again");
    sim_settle(sim);
    sim_ping(sim, ue);
}

/* 5.5.1.2.7 g */
static void update_before_attach_complete(struct sim *sim, struct radio_ue *ue)
{
    ue->faults.lost.type = EMM_ATTACH_COMPLETE;
    ue->faults.lost.times = 1;
    sim_attach(sim, ue);

    uint32_t attaches = ue->count.attaches;

    ue_update(ue, 0);
    await_reject(sim, ue, EMM_CAUSE_IMPLICITLY_DETACHED, "an update before Attach Complete");
    await_reattach(sim, ue, attaches + 1);
}

static void answer_late(struct sim *sim, struct radio_ue *ue)
{
    static const uint8_t res[8];
    static const uint8_t bearer_accept[] = {0x52, PTI_NONE, ESM_ACTIVATE_DEFAULT_BEARER_ACCEPT};
    const struct emm_message answers[] = {
        {.type = EMM_IDENTITY_RESPONSE, .imsi = ue->imsi},
        {.type = EMM_AUTHENTICATION_RESPONSE, .res = BYTES_OF(res)},
        {.type = EMM_AUTHENTICATION_FAILURE, .cause = EMM_CAUSE_MAC_FAILURE},
        {.type = EMM_SECURITY_MODE_COMPLETE},
        {.type = EMM_SECURITY_MODE_REJECT, .cause = EMM_CAUSE_SECURITY_MODE_REJECTED},
        {.type = EMM_ATTACH_COMPLETE, .esm = BYTES_OF(bearer_accept)},
        {.type = EMM_TAU_COMPLETE},
        {.type = EMM_GUTI_REALLOCATION_COMPLETE},
        {.type = EMM_DETACH_ACCEPT},
    };
    struct ue_counters before = ue->count;

    FOR_EACH (answer, answers)
        ue_send_nas(ue, plain_emm(sim, answer));
    update_succeeds(sim, ue, 0);
    check(sim,
          ue->count.nas_received == before.nas_received + 1 &&
              ue->count.releases == before.releases,
          "%zu answers that nothing awaited were dropped before that", ARRAY_SIZE(answers));
    sim_ping(sim, ue);
}

static void interrupt_network(struct sim *sim, struct radio_ue *ue)
{
    struct guti guti = ue->guti;

    stall_command(sim, ue, "new-guti", EMM_GUTI_REALLOCATION_COMMAND);
    update_succeeds(sim, ue, 0);
    check(sim, !guti_equal(&guti, &ue->guti), "that update took over a GUTI reallocation");

    stall_command(sim, ue, "authenticate", EMM_AUTHENTICATION_REQUEST);
    sim_detach(sim, ue);
    await_purge(sim, ue);

    sim_attach(sim, ue);
    stall_command(sim, ue, "detach", EMM_NETWORK_DETACH_REQUEST);
    sim_detach(sim, ue);
    await_purge(sim, ue);

    sim_attach(sim, ue);
    stall_command(sim, ue, "detach", EMM_NETWORK_DETACH_REQUEST);
    sim_attach(sim, ue);
    check(sim, sim->enb->connections.count == 1, "that attach ended a detach by the network");
    sim_ping(sim, ue);
}

static void collisions(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue(sim);

    interrupt_attach(sim, ue);
    repeat_attach(sim, ue);
    update_before_attach_complete(sim, ue);
    answer_late(sim, ue);
    interrupt_network(sim, ue);
}

/* No timer runs out, so each step is an effect of the collision. */
const struct scenario collision_scenarios[] = {
    {"collisions", collisions, "An Attach, a Detach or an update in the middle of a procedure",
     "timers: {t3450: 5m, t3460: 5m, t3422: 5m}"},
    {0},
};
