/* Congestion of an APN (TS 23.401 4.3.7.4.2, 4.3.7.5), and overload control by hand (4.3.7.4.1). */
#include "ops/sim/mobility.h"
#include "ops/sim/records.h"
#include "ops/sim/scenario.h"
#include "ops/sim/sessions.h"

enum { MAX_BEARERS_OF_SMALL = 5, BACK_OFF_SECONDS = 60, PGW_BACK_OFF_MS = 1500, PAUSE_MS = 100 };

static struct radio_ue *add_ue_of(struct sim *sim, enum access_class class)
{
    struct radio_ue *ue = sim_add_ue_with(sim, WORDS("--apn", "internet", "--apn", "*"));

    ue->settings.access_class = class;
    sim_attach(sim, ue);
    return ue;
}

static bool is_back_off(uint32_t seconds)
{
    return seconds >= BACK_OFF_SECONDS && seconds <= 2 * BACK_OFF_SECONDS;
}

static void apn_is_congested(struct sim *sim, struct radio_ue *ue, const char *apn)
{
    sim_pdn_is_rejected(sim, ue, PDN_TO(apn), ESM_CAUSE_INSUFFICIENT_RESOURCES);
    check(sim, is_back_off(ue->t3396) && !ue_connect_pdn(ue, PDN_TO(apn)),
          "it gets a T3396 of %u s, and does not ask again", ue->t3396);
}

static bool gets_connection(struct sim *sim, struct radio_ue *ue, const char *apn)
{
    check_quietly(sim, ue_connect_pdn(ue, PDN_TO(apn)), "the UE asks for %s", apn);
    sim_settle(sim);
    return ue_pdn(ue, apn);
}

static void limit_of_bearers(struct sim *sim)
{
    struct radio_ue *holders[MAX_BEARERS_OF_SMALL];
    struct radio_ue *meter = add_ue_of(sim, ACCESS_LOW_PRIORITY);
    struct radio_ue *late = add_ue_of(sim, ACCESS_NORMAL);
    struct radio_ue *police = add_ue_of(sim, ACCESS_HIGH_PRIORITY);

    for (size_t i = 0; i < ARRAY_SIZE(holders); i++) {
        holders[i] = add_ue_of(sim, ACCESS_NORMAL);
        if (i == ARRAY_SIZE(holders) - 1) {
            sim_note(sim, "with one place left, a UE of low priority asks");
            apn_is_congested(sim, meter, "small");
        }
        sim_connect_pdn(sim, holders[i], PDN_TO("small"));
    }

    uint64_t refused_ms = monotonic_ms();

    apn_is_congested(sim, late, "small");
    sim_note(sim, "a UE of high priority asks");
    sim_disconnect_pdn(sim, police, sim_connect_pdn(sim, police, PDN_TO("small")));
    sim_disconnect_pdn(sim, holders[0], ue_pdn(holders[0], "small"));

    sim->radio->ues_ignore_back_off = true;
    await_quietly(sim, gets_connection(sim, late, "small") || (sim_pause(sim, PAUSE_MS), false),
                  "a UE that keeps asking gets the free place");
    check(sim, monotonic_ms() - refused_ms >= PGW_BACK_OFF_MS,
          "a UE that keeps asking gets the free place only after the P-GW's back-off time");
    sim->radio->ues_ignore_back_off = false;

    meter->settings.pdn.apn = "small";
    ue_attach(meter);
    check(sim, !meter->connection && !ue_is_busy(meter), "T3396 holds back an attach too");
    meter->settings.pdn.apn = NULL;
    sim_attach(sim, meter);
    sim_await_record(sim, meter, "{\"low_access_priority\": true}");
    sim_await_record(sim, police, "{\"low_access_priority\": false}");

    struct radio_ue *newcomer = sim_add_ue_with(sim, WORDS("--apn", "small"));

    sim_attach_is_rejected(sim, newcomer, EMM_CAUSE_ESM_FAILURE);
    check(sim,
          newcomer->esm_cause == ESM_CAUSE_INSUFFICIENT_RESOURCES && is_back_off(newcomer->t3396),
          "that Attach Reject carries ESM cause #26 and T3396");
}

static bool is_refused_after_all(struct sim *sim, struct radio_ue *ue, unsigned *activations)
{
    if (!gets_connection(sim, ue, "slow"))
        return true;
    ++*activations;
    ue_disconnect_pdn(ue, ue_pdn(ue, "slow")->ebi);
    sim_settle(sim);
    return false;
}

static void limit_of_rate(struct sim *sim)
{
    struct radio_ue *ue = add_ue_of(sim, ACCESS_NORMAL);
    uint64_t start_ms = monotonic_ms();
    unsigned activations = 0;

    await(sim, is_refused_after_all(sim, ue, &activations),
          "a UE that connects again and again to an APN with a rate limit is refused");
    check(sim,
          activations && activations <= 1 + (monotonic_ms() - start_ms) / 1000 &&
              is_back_off(ue->t3396),
          "it had no more than one bearer a second, and gets T3396");
    sim_connect_pdn(sim, add_ue_of(sim, ACCESS_HIGH_PRIORITY), PDN_TO("slow"));
}

/* 4.3.7.4.2.3 */
static void back_off_at_attach(struct sim *sim)
{
    struct radio_ue *ue = sim_add_ue_with(sim, WORDS("--apn", "internet", "--apn", "fleet"));

    sim_attach(sim, sim_add_ue_with(sim, WORDS("--apn", "fleet")));
    sim_attach_is_rejected(sim, ue, EMM_CAUSE_CONGESTION);
    check(sim, is_back_off(ue->t3346),
          "a subscriber of a full APN gets a T3346 of %u s, though it asked for another",
          ue->t3346);
    ue->settings.access_class = ACCESS_HIGH_PRIORITY;
    sim_attach(sim, ue);
}

static void apn_congestion(struct sim *sim)
{
    back_off_at_attach(sim);
    limit_of_bearers(sim);
    limit_of_rate(sim);
}

static struct radio_ue *add_idle_ue_of(struct sim *sim, enum access_class class, const char *apn)
{
    struct radio_ue *ue = sim_add_ue_with(sim, WORDS("--apn", apn));

    ue->settings.access_class = class;
    sim_attach(sim, ue);
    sim_go_idle(sim, ue);
    return ue;
}

static void order(struct sim *sim, const char *word, enum s1ap_overload_action action,
                  unsigned percent)
{
    const struct radio_s1 *s1 = sim->enb->s1;
    char text[8];

    snprintf(text, sizeof text, "%u", percent);
    sim_command(sim, WORDS("mme", "overload", "on", "--action", word, "--percent", text));
    await(sim,
          s1->overloaded && s1->overload_action == action && s1->load_reduction == percent % 100,
          "the eNodeB gets Overload Start: %s, %u%%", word, percent);
}

static void is_turned_away(struct sim *sim, struct radio_ue *ue, const char *who)
{
    ue_request_service(ue);
    check(sim, ue->count.rrc_rejects && !ue->connection, "the eNodeB turns away %s", who);
}

static void is_served(struct sim *sim, struct radio_ue *ue, const char *who)
{
    ue_request_service(ue);
    await(sim, ue_is_connected(ue), "%s is served", who);
    sim_go_idle(sim, ue);
}

/* What an eNodeB lets through against the order, the MME refuses itself. */
static void refuse_by_nas(struct sim *sim, struct radio_ue *urgent)
{
    struct radio_ue *newcomer = sim_add_ue(sim);

    sim->radio->enbs_ignore_overload = true;
    sim_attach_is_rejected(sim, newcomer, EMM_CAUSE_CONGESTION);
    check(sim,
          is_back_off(newcomer->t3346) &&
              ue_t3346_left_ms(newcomer) / 1000 > BACK_OFF_SECONDS * UINT64_C(2),
          "that reject is unprotected, so the UE takes its own, longer T3346");
    ue_request_service(urgent);
    await_reject(sim, urgent, EMM_CAUSE_CONGESTION, "a Service Request");
    check(sim, is_back_off(urgent->t3346) && ue_t3346_left_ms(urgent) / 1000 <= urgent->t3346,
          "this one is protected, and the UE takes its T3346 of %u s", urgent->t3346);
    sim->radio->enbs_ignore_overload = false;

    uint32_t rrc_rejects = urgent->count.rrc_rejects;

    ue_request_service(urgent);
    check(sim, !urgent->connection && urgent->count.rrc_rejects == rrc_rejects,
          "it does not try again");
}

static void overload_control(struct sim *sim)
{
    struct radio_ue *meter = add_idle_ue_of(sim, ACCESS_LOW_PRIORITY, "internet");
    struct radio_ue *phone = add_idle_ue_of(sim, ACCESS_NORMAL, "internet");
    struct radio_ue *sleeper = add_idle_ue_of(sim, ACCESS_NORMAL, "internet");
    struct radio_ue *police = add_idle_ue_of(sim, ACCESS_HIGH_PRIORITY, "internet");
    struct radio_ue *urgent = add_idle_ue_of(sim, ACCESS_NORMAL, "urgent");

    sim->radio->rrc_wait = (struct wait_range){100, 200};
    order(sim, "reject-data", S1AP_OVERLOAD_REJECT_MO_DATA, 30);
    order(sim, "reject-delay-tolerant", S1AP_OVERLOAD_REJECT_DELAY_TOLERANT, 100);
    is_turned_away(sim, meter, "a UE of low priority");
    ue_request_service(phone);
    await(sim, ue_is_connected(phone), "an ordinary UE is served");
    enb_release_ue(phone, S1AP_CAUSE_USER_INACTIVITY);
    await_quietly(sim, ue_is_idle(phone), "it goes idle");

    order(sim, "reject-signalling", S1AP_OVERLOAD_REJECT_SIGNALLING, 100);
    is_turned_away(sim, phone, "an ordinary UE");
    ue_set_coverage(phone, false); /* so that these two stop trying */
    ue_set_coverage(meter, false);
    is_served(sim, police, "a UE of high priority");
    refuse_by_nas(sim, urgent);

    sim_host_ping(sim, &ue_pdn(sleeper, NULL)->ipv4);
    sim_await_workers(sim, "sgw_notifications_throttled", 1);
    check(sim, !sleeper->count.pages, "downlink data of low priority pages no UE");
    page_by_packet(sim, urgent);
    check(sim, !ue_t3346_left_ms(urgent), "that of high priority does, and stops its T3346");

    sim_command(sim, WORDS("mme", "overload", "auto"));
    await(sim, !sim->enb->overloaded, "the eNodeB gets Overload Stop");
    ue_set_coverage(phone, true);
    ue_set_coverage(meter, true);
    is_served(sim, phone, "the ordinary UE");
    is_served(sim, meter, "the UE of low priority");
    await_quietly(sim,
                  (sim_host_ping(sim, &ue_pdn(sleeper, NULL)->ipv4), sim_pause(sim, PAUSE_MS),
                   sleeper->count.pages),
                  "downlink data pages the UE that was passed over");
    sim_note(sim, "downlink data pages the UE that was passed over");
}

const struct scenario congestion_scenarios[] = {
    {"apn-congestion", apn_congestion, "An APN is full, or busy: T3396, and the P-GW's back-off",
     "workers: 1\n"
     "overload: {t3346: 60s, t3396: 60s, pgw_back_off: 1500ms}\n"
     "apns: [{name: internet, ipv4: 10.45.0.0/16}, {name: small, ipv4: 10.46.0.0/16, "
     "max_bearers: 5}, {name: slow, ipv4: 10.47.0.0/16, max_bearer_rate: 1}, "
     "{name: fleet, ipv4: 10.48.0.0/16, max_bearers: 1, attach_back_off: true}]"},
    {"overload-control", overload_control,
     "Overload Start and Stop by hand, T3346, and throttled downlink data",
     "overload: {t3346: 60s}\n"
     "apns: [{name: internet, ipv4: 10.45.0.0/16}, {name: urgent, ipv4: 10.46.0.0/16, arp: 2}]"},
    {0},
};
