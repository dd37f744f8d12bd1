/* Idle mode: Service Request (TS 23.401 5.3.4), and reachability (4.3.5.2). */
#include "ops/sim/mobility.h"
#include "ops/sim/scenario.h"
#include "ops/sim/stream.h"
#include "userplane/gateway.h"

static void fallback_is_refused(struct sim *sim, struct radio_ue *ue)
{
    ue_request_fallback(ue);
    await_reject(sim, ue, EMM_CAUSE_CS_DOMAIN_NOT_AVAILABLE, "CS fallback for a connected UE");
    check(sim, ue_is_connected(ue), "it keeps its connection");
    sim_go_idle(sim, ue);
    ue_request_fallback(ue);
    await_reject(sim, ue, EMM_CAUSE_CS_DOMAIN_NOT_AVAILABLE, "CS fallback for an idle UE");
    check(sim, ue_is_idle(ue) && ue->release_cause == S1AP_CAUSE_NORMAL_RELEASE,
          "it is released, and stays attached");
}

static void service_request(struct sim *sim)
{
    struct radio_enb *neighbour = sim_add_enb(sim, sim->enb->tai.tac);
    struct radio_ue *ue = add_idle_ue(sim);

    sim_ping(sim, ue);
    check(sim, ue->count.service_requests == 1 && ue->count.authentications == 1,
          "that took one Service Request, and no authentication");
    check(sim, ue->count.context_setups == 2 && ue->count.capability_uploads == 1,
          "the second context setup brought the stored radio capability");
    fallback_is_refused(sim, ue);

    ue->faults.fail_context_setups = 1;
    ue->release_cause = S1AP_CAUSE_NONE;
    ue_request_service(ue);
    await(sim, ue_is_idle(ue) && ue->release_cause && ue->count.context_setups == 3,
          "after Initial Context Setup Failure the MME releases the UE");
    page_by_packet(sim, ue);

    /* Until the user plane has followed, the answer to a ping would go to the old cell. */
    ue_move(ue, neighbour);
    ue_request_service(ue);
    await_quietly(sim, ue_is_connected(ue), "the UE connects in the other cell");
    sim_settle(sim);
    sim_ping(sim, ue);
    await(sim, !sim->enb->connections.count,
          "the UE has come on a new connection, and the old one is released");

    sim_go_idle(sim, ue);
    ue->guti.m_tmsi ^= 0x5a5a;
    ue_request_service(ue);
    await_reject(sim, ue, EMM_CAUSE_IDENTITY_NOT_DERIVED, "a request with an unknown S-TMSI");
    await_reattach(sim, ue, 2);
}

static void buffer_is_bounded(struct sim *sim, struct radio_ue *ue, struct stream *stream)
{
    enum { TOO_MANY = 20 };

    sim_go_idle(sim, ue);
    ue->faults.ignore_pages = UINT8_MAX;
    stream_send(stream, BUFFER_PER_SESSION + TOO_MANY);
    await(sim, sim_figure(sim, "userplane", "buffer_overflow") == TOO_MANY,
          "of %d packets, the buffer takes %d", BUFFER_PER_SESSION + TOO_MANY, BUFFER_PER_SESSION);
    ue->faults.ignore_pages = 0;
    ue_request_service(ue);
    stream_write_off(stream, TOO_MANY);
    stream_check(stream);
}

static void paging_fails(struct sim *sim, struct radio_ue *ue, struct stream *stream)
{
    sim_go_idle(sim, ue);

    uint32_t pages = ue->count.pages + sim->config.paging_attempts;

    ue->faults.ignore_pages = UINT8_MAX;
    stream_send(stream, 3);
    await(sim, sim_figure(sim, "userplane", "buffer_discarded") == 3,
          "when paging fails, the buffered packets are discarded");
    sim_settle(sim);
    check(sim, ue->count.pages == pages, "the UE was paged %u times", sim->config.paging_attempts);
    stream_write_off(stream, 3);
    ue->faults.ignore_pages = 0;
    stream_check(stream);
    check(sim, ue->count.pages > pages, "a later packet has paged it again");
}

static void enb_loses_ue(struct sim *sim, struct radio_ue *ue, struct stream *stream)
{
    uint32_t pages = ue->count.pages;

    sim_settle(sim);
    enb_forget_ue(ue);
    stream_send(stream, 1);
    stream_write_off(stream, 1);
    await(sim,
          sim->radio->gtpu.error_indications_sent && ue->count.pages > pages && ue_is_connected(ue),
          "a GTP-U Error Indication from an eNodeB that has lost the UE leads to paging");
    stream_check(stream);
}

static void paging(struct sim *sim)
{
    struct radio_enb *listed = sim_add_enb(sim, 2);
    struct radio_enb *unlisted = sim_add_enb(sim, 3);
    struct radio_ue *ue = sim_add_ue(sim);
    struct stream stream;

    ue->settings.drx_frames = 64; /* the radio checks it in every page */
    sim_attach(sim, ue);
    sim_go_idle(sim, ue);
    page_by_packet(sim, ue);
    sim_go_idle(sim, ue);
    command_ue(sim, "page", ue);
    await(sim, ue_is_connected(ue), "the operator can page it too");

    sim_go_idle(sim, ue);
    ue_move(ue, listed);
    ue->faults.ignore_pages = 1;
    stream_open(&stream, sim, ue);
    stream_send(&stream, 10);
    stream_flow(&stream);
    await(sim, stream.received > 30, "elsewhere in its TAI list, it answers a repeated page");
    stream_check(&stream);
    check_quietly(sim, !ue->faults.ignore_pages && !ue->count.updates, "it missed the first page");

    buffer_is_bounded(sim, ue, &stream);
    paging_fails(sim, ue, &stream);
    enb_loses_ue(sim, ue, &stream);
    stream_close(&stream);
    check(sim, sim->enb->count.pages && listed->count.pages && !unlisted->count.pages,
          "pages went to the eNodeBs of the TAI list, and to no other");
}

static struct radio_ue *add_silent_ue(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue(sim);

    ue->settings.periodic_updates = false;
    sim_attach(sim, ue);
    return ue;
}

static void reachability(struct sim *sim)
{
    struct radio_ue *silent = add_silent_ue(sim);
    struct radio_ue *paged = add_silent_ue(sim);
    struct radio_ue *connected = add_silent_ue(sim);
    struct radio_ue *punctual = add_idle_ue(sim);

    sim_go_idle(sim, silent);
    sim_go_idle(sim, paged);
    page_in_vain(sim, paged);
    await(sim, sim_figure(sim, "worker", "mme_unreachable") >= 2,
          "two UEs miss their periodic update");
    sim_host_ping(sim, &ue_pdn(silent, NULL)->ipv4);
    await(sim, sim_figure(sim, "worker", "sgw_downlink_notifications") == 2,
          "the MME is told of a packet for the one that was not being paged");
    await(sim, sim_figure(sim, "worker", "mme_implicit_detaches") == 2,
          "both are implicitly detached, one of them during paging");
    check(sim, !silent->count.pages, "the unreachable UE was not paged");
    await_purge(sim, silent);
    await_purge(sim, paged);
    await(sim,
          sim_figure(sim, "userplane", "sessions") == 2 &&
              !sim_figure(sim, "userplane", "buffered_packets"),
          "their sessions and buffered packets are gone");

    await(sim, punctual->count.periodic_updates >= 3, "a third UE updates every two seconds");
    sim_ping(sim, punctual);
    sim_ping(sim, connected);
    check(sim, punctual->count.attaches == 1 && !connected->count.releases,
          "it is still attached, and so is one that stayed connected and never updated");

    ue_request_service(silent);
    await_reject(sim, silent, EMM_CAUSE_IDENTITY_NOT_DERIVED, "a detached UE's Service Request");
    await_reattach(sim, silent, 2);
    ue_update(paged, TAU_PERIODIC);
    await_reject(sim, paged, EMM_CAUSE_IDENTITY_NOT_DERIVED, "a detached UE's update");
    await_reattach(sim, paged, 2);
}

static uint64_t notifications(struct sim *sim)
{
    sim_settle(sim);
    return sim_figure(sim, "worker", "hss_reachability_notifications");
}

static void ue_reachability(struct sim *sim)
{
    struct radio_ue *ue = add_idle_ue(sim);

    command_ue(sim, "watch", ue);
    check(sim, notifications(sim) == 0 && ue_is_idle(ue), "a watched UE is not paged");
    sim_ping(sim, ue);
    check(sim, notifications(sim) == 1, "its Service Request is reported to the HSS");
    sim_go_idle(sim, ue);
    sim_ping(sim, ue);
    check(sim, notifications(sim) == 1, "the next one is not");

    command_ue(sim, "watch", ue);
    sim_settle(sim);
    ue_switch_off(ue);
    check(sim, notifications(sim) == 1, "switching off does not count as being reachable");
    sim_attach(sim, ue);
    check(sim, notifications(sim) == 2, "the next attach does");
}

const struct scenario idle_scenarios[] = {
    {"service-request", service_request, "An idle UE asks for service, and is served or refused",
     NULL},
    {"paging", paging, "Buffering, paging, its retries and its failure",
     "tai_lists: [[1, 2]]\npaging_attempts: 4\ntimers: {t3413: 750ms}"},
    {"reachability", reachability, "Periodic updates, and the implicit detach of silent UEs",
     "timers: {t3412: 2s, reachable_margin: 1s, implicit_detach: 3s, t3413: 1m}"},
    {"ue-reachability", ue_reachability, "The HSS is told when a watched UE is heard from",
     ANY_PRIVATE_CORE},
    {0},
};
