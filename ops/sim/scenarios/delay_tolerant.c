/*
 * Delay tolerant connections, the UE's place in bearer responses, the pause of charging and
 * presence reporting areas (TS 23.401 5.4, 5.3.6A, 5.9.2.2), with S11, S5, S10 and Gx all on the
 * wire:
 *
 *     west: MME, HSS, PCRF ── east: MME, S-GW ── far: P-GW
 */
#include <stdio.h>

#include "ops/sim/cores.h"
#include "ops/sim/handover.h"
#include "ops/sim/mobility.h"
#include "ops/sim/scenario.h"
#include "ops/sim/sessions.h"

#define WEST "10.200.0.1"
#define EAST "10.200.0.11"
#define FAR "10.200.0.12"

/* clang-format off */
#define THREE_CORES                                                                                \
    "power_saving: {psm: true}\n"                                                                  \
    "buffered_packets: 2\n"                                                                        \
    "charging: {pause_after_drops: 3}\n"                                                           \
    "presence_areas: [{id: 0x800001, tacs: [1]}]\n"                                                \
    "apns: [{name: internet, ipv4: 10.45.0.0/24}, "                                                \
        "{name: meters, ipv4: 10.46.0.0/24, delay_tolerant: true, charging_pause: true}, "         \
        "{name: fleet, ipv4: 10.47.0.0/24, locate_bearers: true}, "                                \
        "{name: campus, ipv4: 10.48.0.0/24, ambr: 10M/10M, "                                         \
            "presence: {id: 7, tacs: [2], ambr: 20M/20M}}, "                                         \
        "{name: depot, ipv4: 10.49.0.0/24, presence: {id: 0x800001}}, "                            \
        "{name: nowhere, ipv4: 10.50.0.0/24, presence: {id: 0x800002}}]"                           \
    CORE("west", WEST) "functions: [mme, hss, pcrf]\ntacs: [1, 2]\nmme_group: 1\nmme_code: 1\n"    \
        "sgws: [{address: " EAST "}]\npgws: [{address: " FAR "}]\n"                                \
        "mmes: [{address: " EAST ", group: 2, code: 2, tacs: [3]}]\n"                              \
        DIAMETER("west", PEER("east", EAST) PEER("far", FAR))                                      \
    CORE("east", EAST) "functions: [mme, sgw]\ntacs: [3]\nmme_group: 2\nmme_code: 2\n"             \
        "pgws: [{address: " FAR "}]\n"                                                             \
        "mmes: [{address: " WEST ", group: 1, code: 1, tacs: [1, 2]}]\n"                           \
        DIAMETER("east", PEER("west", WEST))                                                       \
    CORE("far", FAR) "functions: pgw\n" DIAMETER("far", PEER("west", WEST))
/* clang-format on */

enum { BUFFERED = 2, DROPS = 3, WHILE_PAUSED = 20, POLL_MS = 20 };

static struct radio_ue *add_sleeper(struct sim *sim, const char *apn)
{
    struct radio_ue *ue = sim_add_ue_with(sim, WORDS("--apn", apn));

    ue->settings.power_saving.has_t3324 = true;
    sim_attach(sim, ue);
    return ue;
}

static void add_rule(struct sim *sim, struct radio_ue *ue, const char *apn)
{
    sim_set_rule(sim, ue, "readings", apn, "--qci", "7", "--filter", "udp local-port 4000");
}

static void held_until_update(struct sim *sim)
{
    struct radio_ue *ue = add_sleeper(sim, "meters");

    sim_go_idle(sim, ue);
    add_rule(sim, ue, "meters");
    await(sim, sim_figure(sim, "worker", "pgw_procedures_held") == 1,
          "the P-GW holds a new bearer for a device in power saving mode");
    check(sim, !ue->count.pages && ue_bearer_count(ue) == 1, "it is not paged");
    update_succeeds(sim, ue, TAU_PERIODIC);
    sim_flow_uses(sim, ue, 4000, sim_await_bearer(sim, ue, 7));

    sim_go_idle(sim, ue);
    sim_set_rule(sim, ue, "alarms", "meters", "--qci", "7", "--filter", "udp local-port 4001");
    await(sim, sim_figure(sim, "worker", "pgw_procedures_held") == 2,
          "it holds a modification too");
    ue_request_service(ue);
    await(sim, ue->count.modifications == 1, "the device's Service Request brings that");
    sim_settle(sim);
}

static void not_held(struct sim *sim)
{
    struct radio_ue *ue = add_sleeper(sim, "internet");

    sim_go_idle(sim, ue);
    add_rule(sim, ue, "internet");
    await(sim, sim_figure(sim, "worker", "pgw_rules_failed") == 1,
          "on an APN that is not delay tolerant, the rule fails");
    update_succeeds(sim, ue, TAU_PERIODIC);
    await(sim, ue_is_idle(ue) && ue->count.context_setups == 1,
          "its next update brings no user plane");
}

/* The P-GW's last record of the UE's default bearer, or NULL. The caller frees it. */
static json_t *final_record(struct sim *sim, const struct radio_ue *ue)
{
    struct path path = {""};
    json_t *found = NULL;
    char line[1024];

    text_append(path.text, sizeof path.text, "%s/charging/current.jsonl",
                sim_core(sim, "far")->home.text);

    FILE *file = fopen(path.text, "re");

    while (file && !found && fgets(line, sizeof line, file)) {
        json_t *record = json_loads(line, 0, NULL);
        const char *imsi, *cause;
        int ebi;

        if (json_unpack(record, "{ss ss si}", "imsi", &imsi, "cause", &cause, "ebi", &ebi) == 0 &&
            strcmp(imsi, IMSI_OF(ue)) == 0 && strcmp(cause, "release") == 0 && ebi == EBI_FIRST)
            found = json_incref(record);
        json_decref(record);
    }
    if (file)
        fclose(file);
    if (!found)
        sim_pause(sim, POLL_MS);
    return found;
}

/* A member that the record lacks is 0. */
static json_int_t recorded(struct sim *sim, const struct radio_ue *ue, const char *member)
{
    json_t *record;

    await_quietly(sim, (record = final_record(sim, ue)), "the P-GW writes the last record");

    json_int_t value = json_integer_value(json_object_get(record, member));

    json_decref(record);
    return value;
}

static void await_places(struct sim *sim, uint64_t count, const char *what)
{
    await(sim, sim_figure(sim, "worker", "pgw_bearer_locations") == count,
          "the PCRF hears where the UE is %s", what);
}

static struct radio_ue *locate_bearers(struct sim *sim, struct radio_enb *second)
{
    struct radio_ue *ue = sim_add_ue_with(sim, WORDS("--apn", "fleet"));

    check(sim, !sim_figure(sim, "worker", "pgw_bearer_locations"),
          "a PCRF that has not asked has heard of no place");
    sim_attach(sim, ue);
    add_rule(sim, ue, "fleet");

    uint8_t ebi = sim_await_bearer(sim, ue, 7);

    await_places(sim, 1, "when it gets a bearer");
    enb_release_erab(ue, ebi, S1AP_CAUSE_RADIO_CONNECTION_WITH_UE_LOST);
    await_places(sim, 2, "when it loses that");
    sim_set_rule(sim, ue, "plain", "fleet", "--qci", "9", "--filter", "udp local-port 4002");
    await_places(sim, 3, "for a rule that needs no bearer");
    check(sim, !ue->count.modifications, "the UE has no part in that");
    sim_hand_over(sim, ue, second, BY_X2());
    sim_detach(sim, ue);
    return ue;
}

static uint64_t pgw_u_changes(struct sim *sim)
{
    return core_figure(sim, sim_core(sim, "far"), "userplane", "sx_requests");
}

static void flood(struct sim *sim, struct radio_ue *ue, unsigned packets, uint64_t dropped)
{
    struct host_socket *host = sim_host_socket(sim, 0);

    for (unsigned i = 0; i < packets; i++)
        host_send(host, &ue_pdn(ue, NULL)->ipv4, 4000, bytes_of_text("wake up"));
    await(sim, sim_figure(sim, "userplane", "buffer_overflow") == dropped,
          "the S-GW has dropped %u packets", (unsigned)dropped);
}

static void lose_radio_link(struct sim *sim, struct radio_ue *ue)
{
    enb_release_ue(ue, S1AP_CAUSE_RADIO_CONNECTION_WITH_UE_LOST);
    await(sim, ue_is_idle(ue), "a UE's radio link is lost");
    sim_settle(sim);
}

static struct radio_ue *pause_charging(struct sim *sim)
{
    struct radio_ue *other = add_sleeper(sim, "internet");
    struct radio_ue *ue = add_sleeper(sim, "meters");

    lose_radio_link(sim, other);
    sim_go_idle(sim, ue);
    check(sim, !sim_figure(sim, "worker", "sgw_charging_pauses"),
          "nothing pauses on an APN that does not allow it, nor after an orderly release");

    uint64_t changes = pgw_u_changes(sim);

    flood(sim, ue, BUFFERED + DROPS, DROPS);
    await(sim, pgw_u_changes(sim) == changes + 1, "the P-GW pauses its charging");
    flood(sim, ue, WHILE_PAUSED, DROPS + WHILE_PAUSED);
    ue_request_service(ue);
    await(sim, pgw_u_changes(sim) == changes + 2 && ue->count.packets_received == BUFFERED,
          "a Service Request ends the pause");
    sim_ping(sim, ue);
    lose_radio_link(sim, ue);
    await(sim, sim_figure(sim, "worker", "pgw_charging_pauses") == 2, "that pauses it at once");
    sim_detach(sim, ue);
    return ue;
}

static void await_ambr(struct sim *sim, struct radio_ue *ue, const char *ambr, const char *where)
{
    await(sim, rates_are(ue_pdn(ue, "campus")->ambr, ambr), "%s, the PCRF gives it %s", where,
          ambr);
    sim_settle(sim);
}

static void await_presences(struct sim *sim, uint64_t count, const char *what)
{
    await(sim, sim_figure(sim, "worker", "pgw_presence_changes") == count, "the PCRF hears %s",
          what);
}

static void report_presence(struct sim *sim, struct radio_enb *second)
{
    struct radio_ue *ue =
        sim_add_ue_with(sim, WORDS("--apn", "campus", "--apn", "depot", "--apn", "nowhere"));

    sim_attach(sim, ue);
    await_presences(sim, 1, "that the UE is outside the area that it has described");
    sim_connect_pdn(sim, ue, PDN_TO("depot"));
    await_presences(sim, 2, "that it is inside one that the MME has");

    const struct radio_pdn *nowhere = sim_connect_pdn(sim, ue, PDN_TO("nowhere"));

    await_presences(sim, 3, "that the MME lacks a third");
    check(sim, sim_figure(sim, "worker", "mme_presence_areas_unknown") == 1, "the MME counts that");
    sim_disconnect_pdn(sim, ue, nowhere);
    sim_hand_over(sim, ue, second, BY_X2());
    await_presences(sim, 5, "that it has entered the first and left the second");
    await_ambr(sim, ue, "20M/20M", "inside");
    check(sim, strstr(sim_command(sim, WORDS("ue", "show", IMSI_OF(ue))), "outside area 0x800001"),
          "dunlin ue show has its presence");
    sim_go_idle(sim, ue);
    ue_move(ue, sim_add_enb_of(sim, sim_core(sim, "east"), 3));
    await_presences(sim, 6, "from the next MME that it has left the first");
    await_ambr(sim, ue, "10M/10M", "outside");
}

static void delay_tolerant(struct sim *sim)
{
    struct radio_enb *second = sim_add_enb(sim, 2);

    held_until_update(sim);
    not_held(sim);

    const struct radio_ue *located = locate_bearers(sim, second);
    const struct radio_ue *paused = pause_charging(sim);

    report_presence(sim, second);
    check(sim, recorded(sim, located, "last_tac") == 2 && !recorded(sim, paused, "last_tac"),
          "a last record says where its UE has detached, on the APN that wants that");
    check(sim, recorded(sim, paused, "downlink_packets") == BUFFERED + DROPS + 1,
          "the P-GW has counted the packets before and after the pause, and none during it");
}

const struct scenario delay_tolerant_scenarios[] = {
    {"delay-tolerant", delay_tolerant,
     "Held bearer procedures, places in bearer responses, paused charging, presence in an area",
     THREE_CORES},
    {0},
};
