/*
 * Nothing unauthenticated changes a registered UE (TS 24.301 4.4.4.3). A simulated stranger knows
 * the victim's IMSI and GUTI, and has recorded its requests, but has none of its keys.
 */
#include "ops/sim/mobility.h"
#include "ops/sim/scenario.h"
#include "ops/sim/stream.h"

enum { MAX_FORGERIES = 20, NO_REPLY = 0 };

struct forgery {
    const char *name;
    unsigned reply; /* the emm_type that the stranger gets first */
    size_t size;
    uint8_t pdu[128];
};

struct plot {
    struct sim *sim;
    struct radio_ue *victim;
    struct radio_ue *stranger;
    struct forgery forgeries[MAX_FORGERIES];
    size_t count;
};

static void keep(struct plot *plot, const char *name, unsigned reply, struct bytes pdu)
{
    struct forgery *forgery = &plot->forgeries[plot->count++];

    check_quietly(plot->sim, plot->count <= MAX_FORGERIES && pdu.size <= sizeof forgery->pdu,
                  "there is room for %s", name);
    *forgery = (struct forgery){.name = name, .reply = reply, .size = pdu.size};
    memcpy(forgery->pdu, pdu.data, pdu.size);
}

static void record(struct plot *plot, const char *name, unsigned reply)
{
    keep(plot, name, reply, plot->victim->last_request);
}

/* The Detach Request is the one that an idle UE sends, because that is not ciphered. */
static void eavesdrop(struct plot *plot)
{
    struct sim *sim = plot->sim;
    struct radio_ue *ue = plot->victim;

    sim_attach(sim, ue);
    record(plot, "a replayed Attach by IMSI", EMM_AUTHENTICATION_REQUEST);
    sim_go_idle(sim, ue);
    sim_detach(sim, ue);
    record(plot, "a replayed Detach", EMM_DETACH_ACCEPT);
    sim_attach(sim, ue);
    record(plot, "a replayed Attach by GUTI", EMM_IDENTITY_REQUEST);
    sim_go_idle(sim, ue);
    update_succeeds(sim, ue, 0);
    record(plot, "a replayed update", EMM_IDENTITY_REQUEST);
    sim_ping(sim, ue);
    record(plot, "a replayed Service Request", EMM_SERVICE_REJECT);
    sim_settle(sim);
}

/* The right key set and COUNT, but another key. */
static struct nas_security guessed_keys(const struct radio_ue *victim)
{
    struct nas_security keys = victim->security;

    keys.integrity_key[0] ^= 1;
    return keys;
}

static void forge(struct plot *plot, const char *name, unsigned reply, struct emm_message message)
{
    struct nas_security keys = guessed_keys(plot->victim);
    uint8_t buffer[sizeof plot->forgeries->pdu];
    struct writer pdu = WRITER_OF(buffer);

    message.ksi = keys.ksi;
    nas_protect(&keys, NAS_UPLINK, SECURITY_HEADER_INTEGRITY, plain_emm(plot->sim, &message), &pdu);
    keep(plot, name, reply, written(&pdu));
}

static void forge_all(struct plot *plot)
{
    static const uint8_t capability[] = {0xf0, 0x70};
    static const uint8_t pdn_request[] = {0x02, 1, ESM_PDN_CONNECTIVITY_REQUEST, 0x11};
    const struct radio_ue *ue = plot->victim;
    struct emm_message attach = {.type = EMM_ATTACH_REQUEST,
                                 .attach_type = ATTACH_EPS,
                                 .guti = ue->guti,
                                 .ue_network_capability = BYTES_OF(capability),
                                 .esm = BYTES_OF(pdn_request)};
    struct emm_message detach = {
        .type = EMM_DETACH_REQUEST, .detach_type = DETACH_EPS, .guti = ue->guti};
    struct nas_security keys = guessed_keys(ue);
    uint8_t buffer[NAS_SECURITY_OVERHEAD];
    struct writer service = WRITER_OF(buffer);

    forge(plot, "a forged Attach by GUTI", EMM_IDENTITY_REQUEST, attach);
    forge(plot, "a forged Detach", EMM_IDENTITY_REQUEST, detach);
    detach.switch_off = true;
    forge(plot, "a forged switch-off", NO_REPLY, detach);
    attach.guti = detach.guti = (struct guti){0};
    attach.imsi = detach.imsi = ue->imsi;
    forge(plot, "a forged Attach by IMSI", EMM_AUTHENTICATION_REQUEST, attach);
    keep(plot, "a plain switch-off by IMSI", NO_REPLY, plain_emm(plot->sim, &detach));
    forge(
        plot, "a forged update with no bearers", EMM_IDENTITY_REQUEST,
        (struct emm_message){.type = EMM_TAU_REQUEST, .guti = ue->guti, .has_bearer_status = true});
    forge(plot, "a forged Security Mode Reject", NO_REPLY,
          (struct emm_message){.type = EMM_SECURITY_MODE_REJECT,
                               .cause = EMM_CAUSE_SECURITY_MODE_REJECTED});
    nas_make_service_request(&keys, &service);
    keep(plot, "a forged Service Request", EMM_SERVICE_REJECT, written(&service));
}

static void say(struct plot *plot, struct emm_message message)
{
    ue_send_raw_nas(plot->stranger, plain_emm(plot->sim, &message));
}

/* It tries to skip the challenge, and then fails it in one of three ways. */
static void bluff(struct plot *plot, size_t turn)
{
    static const uint8_t zeros[AKA_AUTS_SIZE];
    const struct emm_message bluffs[] = {
        {.type = EMM_AUTHENTICATION_FAILURE,
         .cause = EMM_CAUSE_SYNCH_FAILURE,
         .auts = BYTES_OF(zeros)},
        {.type = EMM_AUTHENTICATION_RESPONSE, .res = {zeros, AKA_RES_SIZE}},
        {.type = EMM_AUTHENTICATION_FAILURE, .cause = EMM_CAUSE_MAC_FAILURE},
    };

    say(plot, (struct emm_message){.type = EMM_SECURITY_MODE_REJECT,
                                   .cause = EMM_CAUSE_SECURITY_MODE_REJECTED});
    say(plot, (struct emm_message){.type = EMM_SECURITY_MODE_COMPLETE});
    say(plot, bluffs[turn % ARRAY_SIZE(bluffs)]);
}

static void await_reply(struct plot *plot, const struct forgery *forgery, unsigned reply)
{
    const struct radio_ue *stranger = plot->stranger;

    await_quietly(plot->sim, reply ? stranger->last_message == reply : !stranger->connection,
                  "%s gets %s", forgery->name, reply ? emm_type_name(reply) : "a release");
}

static void attempt(struct plot *plot, size_t turn)
{
    const struct forgery *forgery = &plot->forgeries[turn];
    struct radio_ue *stranger = plot->stranger;
    unsigned reply = forgery->reply;

    stranger->last_message = 0;
    stranger->release_cause = S1AP_CAUSE_NONE;
    stranger_send(stranger, (struct bytes){forgery->pdu, forgery->size}, &plot->victim->guti);
    if (reply == EMM_IDENTITY_REQUEST) {
        await_reply(plot, forgery, reply);
        say(plot, (struct emm_message){.type = EMM_IDENTITY_RESPONSE, .imsi = plot->victim->imsi});
        reply = EMM_AUTHENTICATION_REQUEST;
    }
    if (reply == EMM_AUTHENTICATION_REQUEST) {
        await_reply(plot, forgery, reply);
        bluff(plot, turn);
        reply = EMM_AUTHENTICATION_REJECT;
    }
    await_reply(plot, forgery, reply);
    await(plot->sim, stranger->release_cause && !stranger->count.context_setups,
          "%s ends in a release", forgery->name);
}

static void attempt_all(struct plot *plot, const char *state)
{
    const struct ue_counters *now = &plot->victim->count;
    struct ue_counters before = *now;

    for (size_t i = 0; i < plot->count; i++)
        attempt(plot, i);
    sim_settle(plot->sim);
    check(plot->sim,
          now->nas_received == before.nas_received && now->releases == before.releases &&
              now->pages == before.pages && now->context_setups == before.context_setups,
          "the %s UE has had no message, page or release", state);
}

/* The victim comes and goes while a stranger sits on a challenge in its name. */
static void linger(struct plot *plot, struct stream *stream)
{
    const struct forgery *attach = &plot->forgeries[0];

    stranger_send(plot->stranger, (struct bytes){attach->pdu, attach->size}, NULL);
    await_reply(plot, attach, EMM_AUTHENTICATION_REQUEST);
    sim_host_ping(plot->sim, &ue_pdn(plot->victim, NULL)->ipv4);
    await(plot->sim, plot->sim->host_ping_replies,
          "the UE is paged and served while a stranger's challenge is open");
    stream_flow(stream);
    await(plot->sim, !plot->stranger->connection, "T3460 ends the stranger's connection");
    stream_check(stream);
}

static void forgery(struct sim *sim)
{
    struct plot plot = {
        .sim = sim, .victim = sim_add_ue(sim), .stranger = radio_add_stranger(sim_add_enb(sim, 3))};
    struct radio_ue *ue = plot.victim;
    struct stream stream;

    eavesdrop(&plot);
    forge_all(&plot);

    struct ue_counters before = ue->count;
    struct guti guti = ue->guti;

    stream_open(&stream, sim, ue);
    stream_flow(&stream);
    attempt_all(&plot, "connected");
    stream_check(&stream);

    sim_go_idle(sim, ue);
    attempt_all(&plot, "idle");
    linger(&plot, &stream);
    stream_close(&stream);
    check(sim,
          ue->count.authentications == before.authentications &&
              ue->count.attach_requests == before.attach_requests && guti_equal(&guti, &ue->guti),
          "the UE has kept its keys, its GUTI and its session");
    check(sim, !plot.stranger->enb->count.pages, "it was not paged in the stranger's area");
    check(sim, !sim_figure(sim, "worker", "hss_resynchronisations"), "no false AUTS moved the SQN");
}

const struct scenario forgery_scenarios[] = {
    {"forgery", forgery, "Forged and replayed requests leave a UE and its traffic alone",
     "timers: {t3460: 500ms}"},
    {0},
};
