/* SIGKILL of each role, under UEs that are connected and UEs that are idle. */
#include "ops/sim/crowd.h"
#include "ops/sim/scenario.h"

enum { UES = 20 };

static void attach_more(struct sim *sim, size_t count)
{
    sim_add_ues(sim, count);
    crowd_succeed(sim, &attach_errand, "attach");
    sim_note(sim, "%zu new UEs attach", count);
}

static void release_every_other(struct sim *sim)
{
    sim_settle(sim);
    for (size_t i = 0; i < sim->radio->ue_count; i += 2)
        enb_release_ue(sim->radio->ues[i], S1AP_CAUSE_USER_INACTIVITY);
    sim_settle(sim);
    sim_note(sim, "half of the UEs go idle");
}

static void survive(struct sim *sim, const char *role)
{
    const struct radio_ue *connected = sim->radio->ues[1];
    uint32_t service_requests = connected->count.service_requests;
    uint32_t setups = sim->enb->count.setups;
    bool loses_s1 = strcmp(role, "frontend") == 0;

    release_every_other(sim);
    sim_kill(sim, role);
    if (loses_s1) {
        /* A dead process sends no ABORT, so the eNodeB learns of it when it next speaks. */
        enb_update_configuration(sim->enb);
        await(sim, sim->enb->count.setups > setups, "the eNodeB sets S1 up again");
    }
    sim_ping_all(sim);
    check(sim, connected->count.service_requests == service_requests + loses_s1,
          loses_s1 ? "the connected UEs came back by Service Request"
                   : "the connected UEs kept their connections");
    attach_more(sim, 2);
}

static void restarts(struct sim *sim)
{
    static const char *const roles[] = {"worker", "userplane", "redis", "frontend"};

    attach_more(sim, UES);
    FOR_EACH (role, roles)
        survive(sim, *role);
    for (size_t i = 0; i < sim->radio->ue_count; i++)
        check_quietly(sim, sim->radio->ues[i]->count.attach_requests == 1,
                      "%s has attached only once", IMSI_OF(sim->radio->ues[i]));
    sim_note(sim, "nobody has attached twice");
}

const struct scenario restart_scenarios[] = {
    {"restarts", restarts, "A worker, the user plane, Redis and the frontend are killed in turn",
     ANY_PRIVATE_CORE},
    {0},
};
