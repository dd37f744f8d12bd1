/*
 * Online charging (RFC 4006 5), with a scripted OCS. The scenario counts the IP bytes that pass,
 * and the used units have to agree with it to the byte.
 */
#include "common/wire/nas/esm.h"
#include "ops/sim/diameter_peer.h"
#include "ops/sim/policy_messages.h"
#include "ops/sim/scenario.h"
#include "ops/sim/sessions.h"

enum { HOST_PORT = 40000, PLAIN_PORT, VIDEO_PORT };
enum { PACKET_SIZE = 1000, HEADERS_SIZE = 20 + 8, RATING_GROUP = 7 };
enum { FINAL = 2, QUOTA_EXHAUSTED = 3, VALIDITY_TIME = 4, FORCED = 7 }; /* Reporting-Reason */

struct trial {
    struct sim *sim;
    struct diameter_peer *ocs;
    struct radio_ue *ue;
    struct host_socket *host;
    struct radio_pdn *pdn;

    const struct diameter_message *request; /* the last */
    uint64_t next_number;
    uint64_t sent_up, sent_down, used_up, used_down, used_seconds;
};

struct grant {
    uint64_t packets;
    uint32_t seconds;
    uint32_t validity;
    bool is_final;
};

static const uint8_t payload[PACKET_SIZE - HEADERS_SIZE];

/* Checks that the requests are numbered in turn, and adds up their units. */
static void expect(struct trial *trial, enum cc_request_type type, uint32_t reason)
{
    struct sim *sim = trial->sim;

    trial->request = sim_diameter_expect(sim, trial->ocs, DIAMETER_CREDIT_CONTROL);

    struct avps avps = trial->request->avps;
    struct avps service = avp_find(avps, AVP_MULTIPLE_SERVICES_CREDIT_CONTROL);
    struct avps used = avp_find(service, AVP_USED_SERVICE_UNIT);

    if (type == CC_INITIAL)
        trial->next_number = 0;
    check_quietly(sim,
                  avp_number(avp_find(avps, AVP_CC_REQUEST_TYPE)) == type &&
                      avp_number(avp_find(avps, AVP_CC_REQUEST_NUMBER)) == trial->next_number++ &&
                      avp_number(avp_find(reason == QUOTA_EXHAUSTED ? used : service,
                                          AVP_REPORTING_REASON)) == reason,
                  "the next CCR is of type %u, with reason %u", type, reason);
    trial->used_up += avp_number(avp_find(used, AVP_CC_INPUT_OCTETS));
    trial->used_down += avp_number(avp_find(used, AVP_CC_OUTPUT_OCTETS));
    trial->used_seconds = avp_number(avp_find(used, AVP_CC_TIME));
    check(sim, trial->used_up == trial->sent_up && trial->used_down == trial->sent_down,
          "a CCR of type %u brings the used units to the %ju bytes up and %ju down that passed",
          type, (uintmax_t)trial->sent_up, (uintmax_t)trial->sent_down);
}

static void give(const struct trial *trial, struct grant grant)
{
    struct writer *answer = script_answer(trial->request, DIAMETER_SUCCESS);

    AVP_GROUP (answer, AVP_MULTIPLE_SERVICES_CREDIT_CONTROL) {
        AVP_GROUP (answer, AVP_GRANTED_SERVICE_UNIT) {
            if (grant.seconds)
                avp_put(answer, AVP_CC_TIME, grant.seconds);
            if (grant.packets)
                avp_put(answer, AVP_CC_TOTAL_OCTETS, grant.packets * PACKET_SIZE);
        }
        avp_put(answer, AVP_RATING_GROUP, RATING_GROUP);
        if (grant.validity)
            avp_put(answer, AVP_VALIDITY_TIME, grant.validity);
        if (grant.is_final) {
            AVP_GROUP (answer, AVP_FINAL_UNIT_INDICATION)
                avp_put(answer, AVP_FINAL_UNIT_ACTION, 0);
        }
    }
    diameter_peer_send(trial->ocs, diameter_end(answer));
}

static uint32_t tell(const struct trial *trial, uint32_t command)
{
    const struct diameter_config *core = &trial->sim->config.diameter;
    struct writer *request =
        script_request(DIAMETER_APP_GY, command, trial->request->session_id, core->realm.text);

    avp_put_text(request, AVP_DESTINATION_HOST, core->identity.text);
    return diameter_result(sim_diameter_ask(trial->sim, trial->ocs, diameter_end(request)));
}

static void renew(const struct trial *trial, struct grant grant)
{
    uint64_t grants = sim_figure(trial->sim, "worker", "gy_grants");

    give(trial, grant);
    sim_await_workers(trial->sim, "gy_grants", grants + 1);
    sim_settle(trial->sim);
}

static struct uplink datagram(const struct trial *trial, uint16_t port)
{
    return (struct uplink){.to = sim_gateway(trial->sim, trial->pdn, PDN_IPV4),
                           .pdn = trial->pdn->ebi,
                           .from_port = port,
                           .to_port = HOST_PORT,
                           .payload = BYTES_OF(payload)};
}

static void send_up(struct trial *trial, uint16_t port, unsigned count)
{
    struct uplink up = datagram(trial, port);

    for (; count; count--, trial->sent_up += PACKET_SIZE) {
        uint64_t received = trial->host->received;

        check_quietly(trial->sim, ue_send_udp(trial->ue, &up), "the UE sends a datagram");
        await_quietly(trial->sim, trial->host->received > received, "it reaches the host");
    }
}

static void send_down(struct trial *trial, uint16_t port, unsigned count)
{
    for (; count; count--, trial->sent_down += PACKET_SIZE) {
        uint64_t received = trial->ue->count.packets_received;

        host_send(trial->host, &trial->pdn->ipv4, port, BYTES_OF(payload));
        await_quietly(trial->sim, trial->ue->count.packets_received > received,
                      "a datagram reaches the UE");
    }
}

static void connect_with(struct trial *trial, struct grant grant)
{
    check_quietly(trial->sim, ue_connect_pdn(trial->ue, PDN_TO("prepaid")), "the UE asks");
    expect(trial, CC_INITIAL, 0);
    check_quietly(trial->sim, !ue_pdn(trial->ue, "prepaid"), "the UE waits for the OCS");
    give(trial, grant);
    sim_request_succeeds(trial->sim, trial->ue, "a connection with credit");
    trial->pdn = ue_pdn(trial->ue, "prepaid");
}

static void expect_end(struct trial *trial, const char *why)
{
    expect(trial, CC_TERMINATION, FINAL);
    diameter_peer_reply(trial->ocs, trial->request, DIAMETER_SUCCESS);
    await(trial->sim, !ue_pdn(trial->ue, "prepaid") && !ue_is_busy(trial->ue),
          "the connection ends %s", why);
}

static void spend_volume(struct trial *trial)
{
    struct sim *sim = trial->sim;

    connect_with(trial, (struct grant){.packets = 10});
    sim_set_rule(sim, trial->ue, "video", "prepaid", "--qci", "7", "--filter",
                 "udp local-port 40002");
    sim_await_bearer(sim, trial->ue, 7);
    sim_settle(sim);
    send_up(trial, PLAIN_PORT, 3);
    send_down(trial, VIDEO_PORT, 4);
    sim_kill(sim, "worker");
    send_up(trial, VIDEO_PORT, 3);
    sim_uplink_is_dropped(sim, trial->ue, datagram(trial, PLAIN_PORT), "qos_no_quota");
    expect(trial, CC_UPDATE, QUOTA_EXHAUSTED);
    renew(trial, (struct grant){.packets = 100});

    send_down(trial, PLAIN_PORT, 2);
    check(sim, tell(trial, DIAMETER_RE_AUTH) == DIAMETER_LIMITED_SUCCESS,
          "the OCS asks for a report");
    expect(trial, CC_UPDATE, FORCED);
    give(trial, (struct grant){.packets = 100, .validity = 1});
    expect(trial, CC_UPDATE, VALIDITY_TIME);
    renew(trial, (struct grant){.packets = 5, .is_final = true});
    sim_kill(sim, "worker");
    send_up(trial, PLAIN_PORT, 5);
    expect_end(trial, "with the final units");
}

static void spend_time(struct trial *trial)
{
    connect_with(trial, (struct grant){.seconds = 1});
    expect(trial, CC_UPDATE, QUOTA_EXHAUSTED);
    check(trial->sim, trial->used_seconds == 1, "the granted second is reported");
    sim_uplink_is_dropped(trial->sim, trial->ue, datagram(trial, PLAIN_PORT), "qos_no_quota");
    renew(trial, (struct grant){.packets = 2});
    send_up(trial, PLAIN_PORT, 2);
    expect(trial, CC_UPDATE, QUOTA_EXHAUSTED);
    diameter_peer_reply(trial->ocs, trial->request, DIAMETER_CREDIT_LIMIT_REACHED);
    expect_end(trial, "at the credit limit");
}

static void end_otherwise(struct trial *trial)
{
    struct sim *sim = trial->sim;

    connect_with(trial, (struct grant){.packets = 100});
    send_up(trial, PLAIN_PORT, 2);
    check(sim, tell(trial, DIAMETER_ABORT_SESSION) == DIAMETER_SUCCESS, "the OCS aborts a session");
    expect_end(trial, "then");
    connect_with(trial, (struct grant){.packets = 100});
    send_down(trial, PLAIN_PORT, 3);
    ue_disconnect_pdn(trial->ue, trial->pdn->ebi);
    expect_end(trial, "as the UE wishes");

    ue_connect_pdn(trial->ue, PDN_TO("prepaid"));
    expect(trial, CC_INITIAL, 0);
    diameter_peer_reply(trial->ocs, trial->request, DIAMETER_CREDIT_LIMIT_REACHED);
    sim_request_is_rejected(sim, trial->ue, ESM_CAUSE_AUTHENTICATION_FAILED, "one with no credit");
}

static void online_charging(struct sim *sim)
{
    struct trial trial = {sim, sim_diameter_peer(sim, "ocs.example.org", DIAMETER_APP_GY),
                          .ue =
                              sim_add_ue_with(sim, WORDS("--apn", "internet", "--apn", "prepaid")),
                          .host = sim_host_socket(sim, HOST_PORT)};

    sim_attach(sim, trial.ue);
    spend_volume(&trial);
    spend_time(&trial);
    end_otherwise(&trial);
    sim_detach(sim, trial.ue);
    check(sim, !diameter_peer_take_request(trial.ocs), "the OCS has heard nothing else");
}

#define PREPAID                                                                                   \
    "diameter: {identity: core.example.org, answer: 20s, peers: [{identity: ocs.example.org}]}\n" \
    "apns: [{name: internet, ipv4: 10.45.0.0/16}, "                                               \
    "{name: prepaid, ipv4: 10.46.0.0/16, online_charging: {enabled: true, rating_group: 7}}]"

const struct scenario online_charging_scenarios[] = {
    {"online-charging", online_charging,
     "A UE cannot send past its quota, and the used units add up to the bytes sent", PREPAID},
    {0},
};
