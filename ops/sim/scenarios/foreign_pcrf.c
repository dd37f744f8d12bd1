/* Gx as P-GW (TS 29.212 4.5), with a scripted PCRF that does its worst too. */
#include "common/wire/nas/esm.h"
#include "ops/sim/diameter_peer.h"
#include "ops/sim/policy_messages.h"
#include "ops/sim/scenario.h"
#include "ops/sim/sessions.h"

enum { RULE_PORT = 41000, GATED_PORT = 42000, RESOURCES_LIMITATION = 5 };

#define LONG_NAME "a rule whose name is longer than any that the P-GW holds"

struct trial {
    struct sim *sim;
    struct diameter_peer *pcrf;
    struct radio_ue *ue;
    struct bytes session_id;
};

static const struct diameter_message *expect(struct trial *trial, enum cc_request_type type)
{
    const struct diameter_message *request =
        sim_diameter_expect(trial->sim, trial->pcrf, DIAMETER_CREDIT_CONTROL);

    check_quietly(trial->sim, avp_number(avp_find(request->avps, AVP_CC_REQUEST_TYPE)) == type,
                  "the CCR is of type %u", type);
    if (type == CC_INITIAL)
        trial->session_id = request->session_id;
    check_quietly(trial->sim, bytes_equal(request->session_id, trial->session_id),
                  "it is of the latest session");
    return request;
}

static void expect_end(struct trial *trial)
{
    diameter_peer_reply(trial->pcrf, expect(trial, CC_TERMINATION), DIAMETER_SUCCESS);
    sim_note(trial->sim, "the PCRF is told that the session has ended");
}

static struct writer *begin_push(const struct trial *trial)
{
    struct writer *writer = script_request(DIAMETER_APP_GX, DIAMETER_RE_AUTH, trial->session_id,
                                           trial->sim->config.diameter.realm.text);

    avp_put_text(writer, AVP_DESTINATION_HOST, trial->sim->config.diameter.identity.text);
    return writer;
}

static const struct diameter_message *push_rule(struct trial *trial, const struct script_rule *rule)
{
    struct writer *writer = begin_push(trial);

    script_put_rule(writer, rule);
    return sim_diameter_ask(trial->sim, trial->pcrf, diameter_end(writer));
}

static const struct diameter_message *connect_ims(struct trial *trial)
{
    check_quietly(trial->sim, ue_connect_pdn(trial->ue, PDN_TO("ims")), "the UE asks for ims");
    return expect(trial, CC_INITIAL);
}

static void attach(struct trial *trial)
{
    struct sim *sim = trial->sim;
    struct radio_ue *ue = trial->ue;

    ue_attach(ue);

    struct writer *answer = script_answer(expect(trial, CC_INITIAL), DIAMETER_SUCCESS);

    pcc_put_session_qos(answer, &(struct bearer_qos){.qci = 8, .arp.priority = 7},
                        (struct bit_rates){3000000, 4000000});
    script_put_rule(answer,
                    &(struct script_rule){LONG_NAME, .qos.qci = 7, .port = RULE_PORT, .flows = 2});
    sim_kill(sim, "worker");
    diameter_peer_send(trial->pcrf, diameter_end(answer));

    uint8_t ebi = sim_await_bearer(sim, ue, 7);

    check(sim, ue->bearers[EBI_FIRST]->qos.qci == 8 && ue_erab(ue, ebi)->qos.arp.priority == 7,
          "the default bearer has the PCRF's QoS, and a rule with no ARP has its ARP");
    sim_flow_uses(sim, ue, RULE_PORT + 1, ebi);
}

static void change_rules(struct trial *trial)
{
    struct sim *sim = trial->sim;
    struct radio_ue *ue = trial->ue;
    struct uplink gated = {.to = sim_gateway(sim, ue_pdn(ue, NULL), PDN_IPV4),
                           .from_port = GATED_PORT};

    push_rule(trial, &(struct script_rule){LONG_NAME, .qos.qci = 6});

    uint8_t ebi = sim_await_bearer(sim, ue, 6);

    sim_flow_uses(sim, ue, RULE_PORT, ebi);
    push_rule(trial, &(struct script_rule){"gate", {0}, GATED_PORT, 1, FILTER_UPLINK});
    sim_settle(sim);
    sim_uplink_is_dropped(sim, ue, gated, "qos_gate_closed");
    sim_downlink_uses(sim, ue, GATED_PORT, EBI_FIRST);

    const struct diameter_message *answer =
        push_rule(trial, &(struct script_rule){"wide", .qos.qci = 7, .port = 43000,
                                               .flows = MAX_RULE_FILTERS + 1});

    check(sim,
          diameter_result(answer) == DIAMETER_PCC_RULE_EVENT &&
              avp_number(avp_find(avp_find(answer->avps, AVP_CHARGING_RULE_REPORT),
                                  AVP_RULE_FAILURE_CODE)) == RESOURCES_LIMITATION,
          "a rule with too many flows is reported");
    enb_release_erab(ue, ebi, S1AP_CAUSE_RADIO_CONNECTION_WITH_UE_LOST);

    const struct diameter_message *report = expect(trial, CC_UPDATE);
    struct avps about = avp_find(report->avps, AVP_CHARGING_RULE_REPORT);

    check(sim, bytes_equal(avp_find(about, AVP_CHARGING_RULE_NAME).bytes, bytes_of_text(LONG_NAME)),
          "so is one that loses its bearer, by its whole name");
    diameter_peer_reply(trial->pcrf, report, DIAMETER_SUCCESS);
    sim_await_no_bearer(sim, ue, ebi);
}

static void be_refused(struct trial *trial)
{
    struct sim *sim = trial->sim;
    struct radio_ue *ue = trial->ue;

    diameter_peer_reply(trial->pcrf, connect_ims(trial), DIAMETER_AUTHORIZATION_REJECTED);
    sim_request_is_rejected(sim, ue, ESM_CAUSE_REJECTED_BY_GATEWAY, "what the PCRF refuses");
    diameter_peer_reply(trial->pcrf, connect_ims(trial), DIAMETER_USER_UNKNOWN);
    sim_request_is_rejected(sim, ue, ESM_CAUSE_AUTHENTICATION_FAILED, "an unknown user's");

    struct writer *answer = script_answer(connect_ims(trial), DIAMETER_SUCCESS);

    pcc_put_session_qos(answer, &(struct bearer_qos){.qci = 1}, (struct bit_rates){0});
    diameter_peer_send(trial->pcrf, diameter_end(answer));
    sim_request_is_rejected(sim, ue, ESM_CAUSE_SERVICE_OUT_OF_ORDER,
                            "what it answers with nonsense");
    expect_end(trial);
    connect_ims(trial);
    sim_request_is_rejected(sim, ue, ESM_CAUSE_SERVICE_OUT_OF_ORDER, "what it does not answer");
    expect_end(trial);
}

static void be_released(struct trial *trial)
{
    struct sim *sim = trial->sim;

    diameter_peer_reply(trial->pcrf, connect_ims(trial), DIAMETER_SUCCESS);
    sim_request_succeeds(sim, trial->ue, "what the PCRF grants as it was asked");

    struct writer *release = begin_push(trial);

    avp_put(release, AVP_SESSION_RELEASE_CAUSE, 0);
    sim_diameter_ask(sim, trial->pcrf, diameter_end(release));
    expect_end(trial);
    await(sim, !ue_pdn(trial->ue, "ims"), "the UE loses the connection that the PCRF releases");
    check(sim,
          diameter_result(push_rule(trial, &(struct script_rule){.name = "late"})) ==
              DIAMETER_UNKNOWN_SESSION_ID,
          "its session is then unknown");
}

static void leave_early(struct trial *trial)
{
    const struct diameter_message *slow = connect_ims(trial);

    ue_switch_off(trial->ue);
    await(trial->sim, !sim_figure(trial->sim, "userplane", "sessions"),
          "the UE leaves while the PCRF is asked");
    diameter_peer_reply(trial->pcrf, slow, DIAMETER_SUCCESS);

    unsigned ends_of_slow = 0;

    for (int i = 0; i < 2; i++) {
        const struct diameter_message *end =
            sim_diameter_expect(trial->sim, trial->pcrf, DIAMETER_CREDIT_CONTROL);

        check_quietly(trial->sim,
                      avp_number(avp_find(end->avps, AVP_CC_REQUEST_TYPE)) == CC_TERMINATION,
                      "a session ends");
        ends_of_slow += bytes_equal(end->session_id, slow->session_id);
        diameter_peer_reply(trial->pcrf, end, DIAMETER_SUCCESS);
    }
    check(trial->sim, ends_of_slow == 1, "both its sessions are terminated");
}

static void foreign_pcrf(struct sim *sim)
{
    struct trial trial = {sim, sim_diameter_peer(sim, "pcrf.example.org", DIAMETER_APP_GX),
                          .ue = sim_add_ue_with(sim, WORDS("--apn", "internet", "--apn", "ims"))};

    attach(&trial);
    change_rules(&trial);
    be_refused(&trial);
    be_released(&trial);
    leave_early(&trial);
}

const struct scenario foreign_pcrf_scenarios[] = {
    {"foreign-pcrf", foreign_pcrf, "Another vendor's PCRF decides, refuses, or says nothing",
     "functions: [mme, sgw, pgw, hss]\n"
     "diameter: {identity: core.example.org, answer: 2s, peers: [{identity: pcrf.example.org}]}\n"
     "apns: [{name: internet, ipv4: 10.45.0.0/16}, {name: ims, ipv4: 10.46.0.0/16}]"},
    {0},
};
