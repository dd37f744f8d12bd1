/* SGs (TS 29.118, TS 23.272), against a simulated MSC. TACs 1 and 2 have a location area, 3 none.
 */
#include "ops/sim/msc.h"
#include "ops/sim/scenario.h"

enum { FIRST_LAC = 101, SECOND_LAC = 102 };

/* TS 24.011 7.2: a CP-DATA that carries RP-SMMA, and the CP-ACK from the other side. */
static const uint8_t cp_data[] = {0x09, 0x01, 0x02, 0x06, 0x2a};
static const uint8_t cp_ack[] = {0x89, 0x04};
static const uint8_t caller[] = {0x81, 0x21, 0x43};

static struct msc msc;

static struct radio_ue *add_phone(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue(sim);

    ue->settings.combined = true;
    return ue;
}

static void tell(const struct radio_ue *ue, enum sgsap_type type)
{
    msc_send(&msc, (struct sgsap_message){.type = type, .imsi = ue->imsi});
}

static void page(const struct radio_ue *ue, enum sgsap_service service)
{
    msc_send(&msc, (struct sgsap_message){.type = SGSAP_PAGING_REQUEST,
                                          .imsi = ue->imsi,
                                          .service = service,
                                          .lai = ue->cs.lai,
                                          .call.cli = service == SGSAP_CALL ? BYTES_OF(caller)
                                                                            : (struct bytes){0}});
}

static void page_is_rejected(struct sim *sim, const struct radio_ue *ue, enum sgsap_service service,
                             enum sgsap_cause cause, const char *what)
{
    page(ue, service);

    const struct sgsap_message *reject = msc_await(&msc, SGSAP_PAGING_REJECT);

    check(sim, reject->imsi == ue->imsi && reject->cause == cause,
          "%s gets Paging Reject, with cause %u", what, cause);
}

static void await_registration(struct sim *sim, struct radio_ue *ue, uint16_t lac)
{
    check_quietly(sim, msc_await(&msc, SGSAP_TMSI_REALLOCATION_COMPLETE)->imsi == ue->imsi,
                  "the UE confirms its TMSI");
    check(sim, ue->combined && ue->cs.lai.lac == lac && ue->cs.has_tmsi && ue->cs.tmsi == msc.tmsi,
          "the UE is registered in location area %u, with the VLR's TMSI", lac);
    sim_settle(sim);
}

static void attach(struct sim *sim, struct radio_ue *ue)
{
    sim_attach(sim, ue);
    await_registration(sim, ue, FIRST_LAC);
}

static void short_messages(struct sim *sim, struct radio_ue *ue)
{
    ue_send_sms(ue, BYTES_OF(cp_data));
    check(sim, bytes_equal(msc_await(&msc, SGSAP_UPLINK_UNITDATA)->container, BYTES_OF(cp_data)),
          "the UE's SMS message reaches the MSC");
    sim_go_idle(sim, ue);
    sim_kill(sim, "worker");
    page(ue, SGSAP_SMS);
    check(sim, msc_await(&msc, SGSAP_SERVICE_REQUEST)->was_connected == NAS_NO && ue->count.pages,
          "after a worker's death, the idle UE is paged for an SMS");
    msc_send(&msc, (struct sgsap_message){.type = SGSAP_DOWNLINK_UNITDATA,
                                          .imsi = ue->imsi,
                                          .container = BYTES_OF(cp_ack)});
    tell(ue, SGSAP_RELEASE_REQUEST);
    await(sim, bytes_equal((struct bytes){ue->cs.message, ue->cs.message_size}, BYTES_OF(cp_ack)),
          "the MSC's SMS message reaches the UE");
}

static void await_fallback(struct sim *sim, struct radio_ue *ue, uint32_t count, const char *what)
{
    await(sim, ue->cs.fallbacks == count && ue_is_idle(ue), "%s falls back", what);
    sim_settle(sim);
}

static void calls_of_connected_ue(struct sim *sim, struct radio_ue *ue)
{
    ue->settings.declines_calls = true;
    page_is_rejected(sim, ue, SGSAP_CALL, SGSAP_CAUSE_REJECTED_BY_USER, "a call that is declined");
    check(sim, msc_await(&msc, SGSAP_SERVICE_REQUEST)->was_connected == NAS_YES,
          "the MSC had been told that the UE was connected");
    ue->settings.declines_calls = false;

    ue_ignore(ue, EMM_CS_SERVICE_NOTIFICATION, 1);
    page(ue, SGSAP_CALL);
    await_quietly(sim, ue->count.ignored, "the phone rings");
    tell(ue, SGSAP_SERVICE_ABORT_REQUEST);
    tell(ue, SGSAP_ALERT_REQUEST);
    msc_await(&msc, SGSAP_ALERT_ACK);
    ue_answer_call(ue);
    await(sim, ue->emm_cause == EMM_CAUSE_CS_SERVICE_NOT_AVAILABLE && !ue->cs.fallbacks,
          "a call that the caller has given up is refused with cause #39");
    check(sim, msc_await(&msc, SGSAP_UE_ACTIVITY_INDICATION)->imsi == ue->imsi,
          "the VLR, which had asked for an alert, hears of that activity");

    page(ue, SGSAP_CALL);
    await_fallback(sim, ue, 1, "a connected UE that is called");
    sim_ping(sim, ue);
    ue_request_fallback(ue);
    await_fallback(sim, ue, 2, "a connected UE that calls");
    msc_await(&msc, SGSAP_SERVICE_REQUEST);
}

static void calls_of_idle_ue(struct sim *sim, struct radio_ue *ue)
{
    page(ue, SGSAP_CALL);
    check(sim, msc_await(&msc, SGSAP_SERVICE_REQUEST)->was_connected == NAS_NO,
          "an idle UE answers a page for a call");
    await_fallback(sim, ue, 3, "it");
    ue_request_fallback(ue);
    await_fallback(sim, ue, 4, "an idle UE that calls");
}

static void vlr_restart(struct sim *sim, struct radio_ue *ue)
{
    sim_ping(sim, ue);
    sctp_association_abort(msc.association);
    await(sim, sim_figure(sim, "frontend", "sgs_associations_opened") == 2 && msc.association,
          "the MME connects to the MSC again");
    msc_send(&msc, (struct sgsap_message){.type = SGSAP_RESET_INDICATION});
    msc_await(&msc, SGSAP_RESET_ACK);
    await(sim, sim_figure(sim, "worker", "sgs_associations_distrusted"),
          "the VLR's reset is acknowledged, and reaches the UE's record");
    ue_send_sms(ue, BYTES_OF(cp_data));
    await_registration(sim, ue, FIRST_LAC);
    check(sim, !msc_unread(&msc, SGSAP_UPLINK_UNITDATA), "its SMS had made it register again");
}

static void update_in(struct sim *sim, struct radio_ue *ue, uint16_t tac)
{
    uint32_t updates = ue->count.updates;

    ue_move(ue, sim_add_enb(sim, tac));
    await_quietly(sim, ue->count.updates > updates && ue_is_idle(ue), "its update is accepted");
}

static void moves(struct sim *sim, struct radio_ue *ue)
{
    sim_go_idle(sim, ue);
    update_in(sim, ue, 2);
    await_registration(sim, ue, SECOND_LAC);
    update_in(sim, ue, 3);
    check(sim,
          !ue->combined && ue->emm_cause == EMM_CAUSE_CS_DOMAIN_NOT_AVAILABLE &&
              msc_await(&msc, SGSAP_EPS_DETACH_INDICATION)->detach_type == SGSAP_BY_NETWORK,
          "where no MSC serves, it gets cause #18, and its VLR is told");
    page_is_rejected(sim, ue, SGSAP_SMS, SGSAP_CAUSE_NON_EPS_DETACHED, "an SMS for it");
    sim_detach(sim, ue);
}

static void sms_only(struct sim *sim, struct radio_ue *ue)
{
    ue->settings.sms_only = true;
    attach(sim, ue);
    check(sim, ue->cs.sms_only, "it has asked for SMS only, and got that");
    page_is_rejected(sim, ue, SGSAP_CALL, SGSAP_CAUSE_REJECTED_BY_USER, "a call for it");
    sim_detach(sim, ue);
    check(sim, msc_await(&msc, SGSAP_IMSI_DETACH_INDICATION)->detach_type == SGSAP_COMBINED,
          "its detach is indicated to the VLR");
    page_is_rejected(sim, ue, SGSAP_SMS, SGSAP_CAUSE_IMSI_UNKNOWN, "an SMS for it now");
}

static void refusals(struct sim *sim, struct radio_ue *ue)
{
    static const uint8_t unknown[] = {0x05};
    static const uint8_t without_imsi[] = {SGSAP_ALERT_REQUEST};

    msc.reject_cause = EMM_CAUSE_IMSI_UNKNOWN_IN_HSS;
    sim_attach(sim, ue);
    check(sim, !ue->combined && ue->emm_cause == EMM_CAUSE_IMSI_UNKNOWN_IN_HSS,
          "a UE that the VLR rejects is attached for EPS only, with its cause");
    check(sim, strstr(sim_command(sim, WORDS("why", IMSI_OF(ue))), "the MSC refused it"),
          "dunlin why says so");
    msc_send_raw(&msc, BYTES_OF(unknown));
    check(sim, msc_await(&msc, SGSAP_STATUS)->cause == SGSAP_CAUSE_MESSAGE_UNKNOWN,
          "an unknown message gets a Status");
    msc_send_raw(&msc, BYTES_OF(without_imsi));
    check(sim, msc_await(&msc, SGSAP_STATUS)->cause == SGSAP_CAUSE_MISSING_ELEMENT,
          "so does one that lacks its IMSI");
}

static void sgs(struct sim *sim)
{
    msc_open(&msc, sim);

    struct radio_ue *ue = add_phone(sim);
    struct radio_ue *late = add_phone(sim);

    await(sim, msc.association && sim_figure(sim, "frontend", "sgs_associations_opened"),
          "the MME connects to the MSC");
    attach(sim, ue);
    check(sim, strstr(sim_command(sim, WORDS("ue", "show", IMSI_OF(ue))), "location area 101"),
          "dunlin ue show says so");
    short_messages(sim, ue);
    calls_of_connected_ue(sim, ue);
    calls_of_idle_ue(sim, ue);
    vlr_restart(sim, ue);
    moves(sim, ue);
    ue = add_phone(sim);
    sms_only(sim, ue);
    refusals(sim, ue);

    msc_close(&msc);
    sim_attach(sim, late);
    check(sim, !late->combined && late->emm_cause == EMM_CAUSE_MSC_NOT_REACHABLE,
          "with the MSC gone, a UE is attached for EPS only, with cause #16");
}

const struct scenario sgs_scenarios[] = {
    {"sgs", sgs, "Location update, SMS, CS fallback and detach, with a simulated MSC",
     "mscs: [{address: 10.200.0.2, location_areas: [{lac: 101, tacs: [1]}, {lac: 102, tacs: "
     "[2]}]}]\n"
     "timers: {ts6_1: 5s}"},
    {0},
};
