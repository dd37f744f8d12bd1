/* An IMS call over Rx (TS 29.214 4.4), with a scripted P-CSCF. */
#include "ops/sim/diameter_peer.h"
#include "ops/sim/policy_messages.h"
#include "ops/sim/scenario.h"
#include "ops/sim/sessions.h"

enum { SIP_PORT = 5060, VOICE_PORT = 50000, VIDEO_PORT = 50010, OTHER_PORT = 50020 };
enum { RELEASE_OF_BEARER = 4, FAILED_ALLOCATION = 9 };

#define EXPERIMENTAL DIAMETER_EXPERIMENTAL

static const struct script_media voice = {1, GATE_OPEN, SDP_AUDIO, 40000, VOICE_PORT};
static const struct script_media video = {2, GATE_OPEN, SDP_VIDEO, 400000, VIDEO_PORT};

struct call {
    struct sim *sim;
    struct diameter_peer *pcscf;
    struct radio_ue *ue;
    struct radio_pdn *ims;
    struct ip_address address; /* by which the P-CSCF knows the UE */
    const char *id;
};

static struct writer *begin(const struct call *call, uint32_t command)
{
    struct writer *writer = script_request(DIAMETER_APP_RX, command, bytes_of_text(call->id),
                                           call->sim->config.diameter.realm.text);

    if (command != DIAMETER_AA)
        return writer;
    if (call->address.size == IPV4_SIZE)
        avp_put_address(writer, AVP_FRAMED_IP_ADDRESS, &call->address);
    else
        avp_put_prefix(writer, AVP_FRAMED_IPV6_PREFIX, &(struct ip_prefix){call->address, 128});
    avp_put(writer, AVP_SPECIFIC_ACTION, RELEASE_OF_BEARER);
    avp_put(writer, AVP_SPECIFIC_ACTION, FAILED_ALLOCATION);
    return writer;
}

static uint32_t ask(const struct call *call, struct writer *request)
{
    return diameter_result(sim_diameter_ask(call->sim, call->pcscf, diameter_end(request)));
}

static uint32_t offer(const struct call *call, const struct script_media *media)
{
    struct writer *request = begin(call, DIAMETER_AA);

    script_put_media(request, media, &call->address);
    return ask(call, request);
}

static void authorise(const struct call *call, const struct script_media *media, const char *what)
{
    check(call->sim, offer(call, media) == DIAMETER_SUCCESS, "the PCRF accepts %s", what);
}

static uint32_t hang_up(const struct call *call)
{
    return ask(call, begin(call, DIAMETER_SESSION_TERMINATION));
}

static uint8_t dial(struct call *call, const char *id)
{
    call->id = id;
    authorise(call, &voice, "a voice call");
    return sim_await_bearer(call->sim, call->ue, 1);
}

static const struct diameter_message *expect(const struct call *call, uint32_t command)
{
    const struct diameter_message *request = sim_diameter_expect(call->sim, call->pcscf, command);

    check_quietly(call->sim, bytes_equal(request->session_id, bytes_of_text(call->id)),
                  "the request is about %s", call->id);
    diameter_peer_reply(call->pcscf, request, DIAMETER_SUCCESS);
    return request;
}

static void expect_notice(const struct call *call, uint32_t action, uint32_t component)
{
    struct avps notice = expect(call, DIAMETER_RE_AUTH)->avps;

    check(call->sim,
          avp_number(avp_find(notice, AVP_SPECIFIC_ACTION)) == action &&
              avp_number(avp_find(avp_find(notice, AVP_FLOWS), AVP_MEDIA_COMPONENT_NUMBER)) ==
                  component,
          "the P-CSCF hears of Specific-Action %u for media %u", action, component);
}

static void expect_abort(const struct call *call)
{
    expect(call, DIAMETER_ABORT_SESSION);
    check(call->sim, hang_up(call) == DIAMETER_SUCCESS, "the call is aborted, and then ended");
}

static void hold(const struct call *call, uint8_t ebi)
{
    struct sim *sim = call->sim;

    authorise(call, &(struct script_media){1, .status = GATE_DOWNLINK_OPEN},
              "that the call is put on hold");
    sim_settle(sim);
    sim_uplink_is_dropped(sim, call->ue,
                          (struct uplink){.to = sim_gateway(sim, call->ims, PDN_IPV4),
                                          .pdn = call->ims->ebi,
                                          .from_port = VOICE_PORT},
                          "qos_gate_closed");
    sim_downlink_uses(sim, call->ue, VOICE_PORT, ebi);
    sim_flow_uses(sim, call->ue, VOICE_PORT + 1, ebi);
    authorise(call, &(struct script_media){1, .status = GATE_OPEN}, "that it is resumed");
    sim_flow_uses(sim, call->ue, VOICE_PORT, ebi);
}

static void talk(struct call *call)
{
    struct sim *sim = call->sim;
    struct radio_ue *ue = call->ue;
    uint8_t ebi = dial(call, "pcscf;talk");

    check(sim, rates_are(ue_erab(ue, ebi)->qos.guaranteed, "42k/42k"),
          "its guaranteed rate is that of the voice, and a twentieth more for RTCP");
    sim_flow_uses(sim, ue, VOICE_PORT, ebi);
    sim_flow_uses(sim, ue, OTHER_PORT, call->ims->ebi);
    hold(call, ebi);
    sim_kill(sim, "worker");

    authorise(call, &video, "added video");

    uint8_t picture = sim_await_bearer(sim, ue, 2);

    sim_flow_uses(sim, ue, VIDEO_PORT, picture);
    authorise(call, &(struct script_media){2, .status = GATE_REMOVED}, "that the video is removed");
    sim_await_no_bearer(sim, ue, picture);
    sim_flow_uses(sim, ue, VOICE_PORT, ebi);
    check(sim, hang_up(call) == DIAMETER_SUCCESS, "the P-CSCF hangs up");
    sim_await_no_bearer(sim, ue, ebi);
    sim_flow_uses(sim, ue, VOICE_PORT, call->ims->ebi);
    check(sim, hang_up(call) == DIAMETER_UNKNOWN_SESSION_ID, "the call is then unknown");
}

static void lose_bearers(struct call *call)
{
    struct sim *sim = call->sim;
    uint32_t pages = call->ue->count.pages;

    sim_go_idle(sim, call->ue);

    uint8_t ebi = dial(call, "pcscf;idle");

    check(sim, call->ue->count.pages > pages, "the idle UE was paged for it");
    sim_flow_uses(sim, call->ue, VOICE_PORT, ebi);
    call->ue->faults.refuse_bearers = 1;
    authorise(call, &video, "video that the UE will refuse");
    expect_notice(call, FAILED_ALLOCATION, video.number);
    enb_release_erab(call->ue, ebi, S1AP_CAUSE_RADIO_CONNECTION_WITH_UE_LOST);
    expect_notice(call, RELEASE_OF_BEARER, voice.number);
    expect_abort(call);
    sim_await_no_bearer(sim, call->ue, ebi);
}

static void be_refused(struct call *call)
{
    struct sim *sim = call->sim;
    struct call stranger = *call;

    stranger.id = call->id = "pcscf;refused";
    stranger.address.octets[2] ^= 0x55;
    check(sim, offer(&stranger, &voice) == DIAMETER_IP_CAN_SESSION_NOT_AVAILABLE,
          "a call for an address that no UE has is refused");

    struct writer *request = begin(call, DIAMETER_AA);

    AVP_GROUP (request, AVP_MEDIA_COMPONENT_DESCRIPTION) {
        avp_put(request, AVP_MEDIA_COMPONENT_NUMBER, 1);
        AVP_GROUP (request, AVP_MEDIA_SUB_COMPONENT) {
            avp_put(request, AVP_FLOW_NUMBER, 1);
            avp_put_text(request, AVP_FLOW_DESCRIPTION, "deny out 17 from any to any 1,2");
        }
    }
    check(sim, ask(call, request) == EXPERIMENTAL(5062), "so is a flow that no filter can hold");
    request = begin(call, DIAMETER_AA);
    AVP_GROUP (request, AVP_MEDIA_COMPONENT_DESCRIPTION)
        avp_put(request, AVP_MEDIA_TYPE, SDP_AUDIO);
    check(sim, ask(call, request) == DIAMETER_MISSING_AVP, "and media with no number");
    check(sim, hang_up(call) == DIAMETER_UNKNOWN_SESSION_ID && ue_bearer_count(call->ue) == 2,
          "they leave neither a call nor a bearer");
}

static void rx_call(struct sim *sim)
{
    struct call call = {sim, .pcscf = sim_diameter_peer(sim, "pcscf.example.org", DIAMETER_APP_RX),
                        .ue = sim_add_ue_with(sim, WORDS("--apn", "internet", "--apn", "ims"))};

    sim_attach(sim, call.ue);
    call.ims = sim_connect_pdn(sim, call.ue, PDN_TO("ims", .type = PDN_IPV4V6));
    call.address = call.ims->ipv4;

    struct call registration = call;

    registration.id = "pcscf;registration";
    authorise(&registration, &(struct script_media){1, GATE_OPEN, SDP_CONTROL, 0, SIP_PORT},
              "the flow of SIP");
    talk(&call);
    lose_bearers(&call);
    be_refused(&call);
    check(sim, hang_up(&registration) == DIAMETER_SUCCESS, "the registration ends");

    await(sim, call.ims->advertisements, "the UE has its IPv6 address");
    call.address = call.ims->ipv6;
    dial(&call, "pcscf;ipv6");
    sim_disconnect_pdn(sim, call.ue, call.ims);
    expect_abort(&call);
    call.id = "pcscf;late";
    check(sim, offer(&call, &voice) == DIAMETER_IP_CAN_SESSION_NOT_AVAILABLE,
          "the address of a connection that has ended binds no call");
    sim_detach(sim, call.ue);
}

const struct scenario call_scenarios[] = {
    {"rx-call", rx_call, "A P-CSCF's call gets its QCI 1 bearer, and loses it at hang-up",
     "diameter: {identity: core.example.org, peers: [{identity: pcscf.example.org}]}\n"
     "apns: [{name: internet, ipv4: 10.45.0.0/16}, "
     "{name: ims, qci: 5, ipv4: 10.46.0.0/16, ipv6: '2001:db8:46::/48'}]"},
    {0},
};
