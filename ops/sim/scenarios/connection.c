/* S1 Setup (TS 36.413 8.7.3), S1 release (TS 23.401 5.3.5) and detach by the UE (5.3.8.2). */
#include "ops/sim/scenario.h"

static void detach(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue(sim);
    struct ip_address address = sim_attach(sim, ue)->ipv4;
    struct host_socket *host = sim_host_socket(sim, 0);

    sim_ping(sim, ue);
    sim_detach(sim, ue);
    check(sim, ue->last_message == EMM_DETACH_ACCEPT && ue->release_cause == S1AP_CAUSE_DETACH,
          "it got Detach Accept, and its connection was released for the detach");
    sim_settle(sim);

    uint64_t strays = sim_figure(sim, "userplane", "downlink_no_session");

    host_send(host, &address, 40000, bytes_of_text("too late"));
    await(sim, sim_figure(sim, "userplane", "downlink_no_session") > strays,
          "the user plane no longer knows its address");

    sim_attach(sim, ue);
    sim_go_idle(sim, ue);
    sim_detach(sim, ue);

    sim_attach(sim, ue);

    uint32_t received = ue->count.nas_received;

    ue_switch_off(ue);
    await_quietly(sim, !ue->registered && !sim->enb->connections.count, "its connection ends");
    check(sim, ue->count.nas_received == received, "a switch-off is released with no answer");
}

static void s1_release(struct sim *sim)
{
    static const enum s1ap_cause causes[] = {S1AP_CAUSE_USER_INACTIVITY,
                                             S1AP_CAUSE_RADIO_CONNECTION_WITH_UE_LOST};
    struct radio_ue *ue = sim_add_ue(sim);
    struct ip_address address = sim_attach(sim, ue)->ipv4;

    FOR_EACH (cause, causes) {
        enb_release_ue(ue, *cause);
        await(sim, ue_is_idle(ue) && ue->release_cause,
              "the MME releases it when the eNodeB asks, for %s", s1ap_cause_text(*cause).text);
        sim_ping(sim, ue);
    }
    check(sim,
          ue->count.service_requests == ARRAY_SIZE(causes) && ue->count.attach_requests == 1 &&
              ip_equal(&ue_pdn(ue, NULL)->ipv4, &address),
          "each time it came back by Service Request, with its address");
}

static void setup_is_refused(struct sim *sim, struct tai tai, enum s1ap_cause cause)
{
    struct radio_enb *enb = sim_new_enb(sim, tai);

    await(sim, enb->count.setup_failures && enb->last_cause == cause,
          "S1 Setup for PLMN %s and TAC %u is refused with %s", plmn_text(tai.plmn).text, tai.tac,
          s1ap_cause_text(cause).text);
}

static void s1_setup(struct sim *sim)
{
    struct radio_enb *old = sim->enb;
    struct radio_ue *ue = sim_add_ue(sim);

    check(sim,
          strcmp(old->mme_name, sim->config.mme_name) == 0 &&
              old->mme_capacity == sim->config.weight,
          "it has learnt the MME's name and capacity");
    setup_is_refused(sim, (struct tai){{999, 99, 2}, 1}, S1AP_CAUSE_UNKNOWN_PLMN);
    setup_is_refused(sim, (struct tai){sim->config.plmn, 4660}, S1AP_CAUSE_MISC_UNSPECIFIED);

    sim_attach(sim, ue);
    enb_setup(old);
    await(sim, old->count.setups == 2 && !sim_figure(sim, "frontend", "connections"),
          "a second S1 Setup on one association ends its connections");
    sim_ping(sim, ue);

    struct radio_enb *twin = sim_new_enb(sim, old->tai);

    twin->id = old->id;
    await(sim, twin->ready && old->count.associations_lost,
          "an S1 Setup with the same id on a new association replaces the old one");
    old->id = 1000; /* or it would take its place back */
    ue_move(ue, twin);
    sim_ping_all(sim);
    check(sim, ue->count.attach_requests == 1, "the UE stayed attached throughout");
}

const struct scenario connection_scenarios[] = {
    {"detach", detach, "Detach while connected, while idle, and by switching off", NULL},
    {"s1-release", s1_release, "The eNodeB releases a UE, which stays attached", NULL},
    {"s1-setup", s1_setup, "S1 Setup is refused, repeated and replaced", ANY_PRIVATE_CORE},
    {0},
};
