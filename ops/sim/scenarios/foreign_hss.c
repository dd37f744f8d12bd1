/* This core's MME with another vendor's HSS, which is a script (TS 29.272 5.2 and Annex A). */
#include "common/crypto/random.h"
#include "ops/sim/s6a_script.h"
#include "ops/sim/scenario.h"

#define HSS "hss.example.org"

enum {
    AIR = DIAMETER_AUTHENTICATION_INFORMATION,
    ULR = DIAMETER_UPDATE_LOCATION,
    HOLD = 1, /* in place of a result: no answer for now */
    MEGABIT = 1000000,
    INTERNET = 11, /* context ids */
    IMS = 12,
    SQN_STEP = 32,
};

/* It answers every request well, but for the next one of `odd.command`. */
static struct {
    struct sim *sim;
    struct diameter_peer *peer;
    struct oddity {
        uint32_t command;
        uint32_t result; /* a success has nothing else */
        uint32_t diagnostic;
        uint8_t cause; /* that the UE then gets */
    } odd;
    const struct diameter_message *held;
    const struct diameter_message *last;
    uint64_t sqn;
    unsigned updates, purges, notifications;
} hss;

static void put_ambr(struct writer *writer, uint32_t megabits)
{
    AVP_GROUP (writer, AVP_AMBR) {
        avp_put(writer, AVP_MAX_REQUESTED_BANDWIDTH_UL, (uint64_t)megabits * MEGABIT);
        avp_put(writer, AVP_MAX_REQUESTED_BANDWIDTH_DL, (uint64_t)megabits * MEGABIT);
    }
}

static void put_apn(struct writer *writer, uint32_t context, bool is_all)
{
    AVP_GROUP (writer, AVP_APN_CONFIGURATION_PROFILE) {
        avp_put(writer, AVP_CONTEXT_IDENTIFIER, INTERNET);
        avp_put(writer, AVP_ALL_APNS_INDICATOR, !is_all);
        AVP_GROUP (writer, AVP_APN_CONFIGURATION) {
            avp_put(writer, AVP_CONTEXT_IDENTIFIER, context);
            avp_put(writer, AVP_PDN_TYPE, 0);
            avp_put_text(writer, AVP_SERVICE_SELECTION, context == IMS ? "ims" : "internet");
            AVP_GROUP (writer, AVP_SUBSCRIBED_QOS_PROFILE) {
                avp_put(writer, AVP_QOS_CLASS_IDENTIFIER, context == IMS ? 5 : 7);
                AVP_GROUP (writer, AVP_ALLOCATION_RETENTION_PRIORITY)
                    avp_put(writer, AVP_PRIORITY_LEVEL, 4);
            }
            put_ambr(writer, 40);
        }
    }
}

static void put_vector(struct writer *writer, const struct diameter_message *request)
{
    const struct radio_ue *ue = radio_find_ue(hss.sim->radio, diameter_imsi(request));
    struct avps wanted = avp_find(request->avps, AVP_REQUESTED_EUTRAN_INFO);
    struct bytes both = avp_find(wanted, AVP_RESYNCHRONIZATION_INFO).bytes;
    uint8_t rand[AKA_RAND_SIZE];

    if (both.size == AKA_RAND_SIZE + AKA_AUTS_SIZE)
        aka_sqn_from_auts(&ue->keys, both.data, both.data + AKA_RAND_SIZE, &hss.sqn);
    random_bytes(rand, sizeof rand);

    struct eps_vector vector =
        aka_make_vector(&ue->keys, 0, hss.sqn += SQN_STEP, rand, hss.sim->config.plmn);

    AVP_GROUP (writer, AVP_AUTHENTICATION_INFO) {
        AVP_GROUP (writer, AVP_EUTRAN_VECTOR) {
            avp_put_bytes(writer, AVP_RAND, BYTES_OF(vector.rand));
            avp_put_bytes(writer, AVP_XRES, BYTES_OF(vector.xres));
            avp_put_bytes(writer, AVP_AUTN, BYTES_OF(vector.autn));
            avp_put_bytes(writer, AVP_KASME, BYTES_OF(vector.kasme));
        }
    }
}

static void answer_well(const struct diameter_message *request)
{
    struct writer *answer = s6a_script_answer(request, DIAMETER_SUCCESS);

    if (request->command == AIR)
        put_vector(answer, request);
    if (request->command == ULR) {
        avp_put(answer, AVP_ULA_FLAGS, ULA_SEPARATION);
        AVP_GROUP (answer, AVP_SUBSCRIPTION_DATA) {
            put_ambr(answer, 30);
            put_apn(answer, INTERNET, true);
            avp_put(answer, AVP_PERIODIC_TIMER, 1200);
        }
    }
    diameter_peer_send(hss.peer, diameter_end(answer));
}

static void serve(void *context, struct diameter_peer *peer, const struct diameter_message *request)
{
    (void)context;
    hss.last = request;
    hss.updates += request->command == ULR;
    hss.purges += request->command == DIAMETER_PURGE_UE;
    hss.notifications += request->command == DIAMETER_NOTIFY;
    if (request->command != hss.odd.command) {
        answer_well(request);
        return;
    }
    hss.odd.command = 0;
    if (hss.odd.result == HOLD) {
        hss.held = request;
        return;
    }

    struct writer *answer = s6a_script_answer(request, hss.odd.result);

    if (hss.odd.diagnostic)
        avp_put(answer, AVP_ERROR_DIAGNOSTIC, hss.odd.diagnostic);
    diameter_peer_send(peer, diameter_end(answer));
}

static void refusals(struct sim *sim)
{
    static const struct oddity oddities[] = {
        {AIR, DIAMETER_ERROR_USER_UNKNOWN, .cause = 8},
        {AIR, DIAMETER_ERROR_UNKNOWN_EPS_SUBSCRIPTION, .cause = 15},
        {AIR, DIAMETER_AUTHORIZATION_REJECTED, .cause = 15},
        {AIR, DIAMETER_AUTHENTICATION_DATA_UNAVAILABLE, .cause = 17},
        {AIR, DIAMETER_REALM_NOT_SERVED, .cause = 17},
        {AIR, DIAMETER_SUCCESS, .cause = 17},
        {AIR, HOLD, .cause = 17},
        {ULR, DIAMETER_ERROR_UNKNOWN_EPS_SUBSCRIPTION, NO_GPRS_DATA_SUBSCRIBED, 7},
        {ULR, DIAMETER_ERROR_RAT_NOT_ALLOWED, .cause = 15},
        {ULR, DIAMETER_ERROR_ROAMING_NOT_ALLOWED, .cause = 11},
        {ULR, DIAMETER_ERROR_ROAMING_NOT_ALLOWED, ODB_VPLMN_APN, 14},
        {ULR, DIAMETER_ERROR_ROAMING_NOT_ALLOWED, ODB_ALL_APN, 15},
        {ULR, DIAMETER_INVALID_AVP_VALUE, .cause = 17},
        {ULR, DIAMETER_SUCCESS, .cause = 17},
    };

    FOR_EACH (oddity, oddities) {
        hss.odd = *oddity;
        sim_attach_is_rejected(sim, sim_add_unknown_ue(sim), oddity->cause);
    }
    await(sim, hss.purges == 2, "the two whose update may have taken effect are purged");
    for (size_t i = 0; i < sim->radio->ue_count; i++)
        await_purge(sim, sim->radio->ues[i]);
}

static void attach_until(struct sim *sim, struct radio_ue *ue, uint32_t command)
{
    hss.odd = (struct oddity){command, .result = HOLD};
    ue_attach(ue);
    await_quietly(sim, !hss.odd.command, "the HSS gets command %u", command);
}

static void late_answers(struct sim *sim, struct radio_ue *ue)
{
    unsigned purges = hss.purges;

    attach_until(sim, ue, ULR);
    ue_switch_off(ue);
    await_quietly(sim, !ue->connection, "the UE is gone");
    answer_well(hss.held);
    await(sim, hss.purges == purges + 1, "an update that succeeds after the UE has gone is purged");
    await_purge(sim, ue);

    attach_until(sim, ue, AIR);

    const struct diameter_message *first = hss.held;

    attach_until(sim, ue, AIR);
    diameter_peer_reply(hss.peer, first, DIAMETER_ERROR_USER_UNKNOWN);
    sim_pause(sim, 50);
    ue->sqn += 1 << 20;
    answer_well(hss.held);
    await(sim, ue_is_connected(ue), "the answer for an earlier attach does not refuse the next");
    sim_settle(sim);
    check(sim, ue->count.resynchronisations == 1, "the HSS has resynchronised with its SIM");
    check(sim,
          ue->bearers[EBI_FIRST]->qos.qci == 7 && ue->ue_ambr.uplink == 30 * (uint64_t)MEGABIT &&
              ue->t3412 == 1200,
          "it has the QCI, the UE-AMBR and the T3412 that the HSS gave");
    sim_ping(sim, ue);
}

static void withdraw_context(struct sim *sim, struct radio_ue *ue, uint32_t context,
                             uint32_t result)
{
    struct writer *request = s6a_script_request(sim, DIAMETER_DELETE_SUBSCRIBER_DATA, ue);

    avp_put(request, AVP_DSR_FLAGS, 1 << 3);
    avp_put(request, AVP_CONTEXT_IDENTIFIER, context);
    s6a_script_ask(sim, hss.peer, request, result);
}

static void changes(struct sim *sim, struct radio_ue *ue)
{
    struct writer *request = s6a_script_request(sim, DIAMETER_INSERT_SUBSCRIBER_DATA, ue);

    AVP_GROUP (request, AVP_SUBSCRIPTION_DATA) {
        put_ambr(request, 20);
        put_apn(request, IMS, false);
    }
    s6a_script_ask(sim, hss.peer, request, DIAMETER_SUCCESS);
    await(sim, ue->ue_ambr.uplink == 20 * (uint64_t)MEGABIT, "an inserted UE-AMBR takes effect");
    ue_connect_pdn(ue, &(struct pdn_options){.apn = "ims"});
    await(sim, ue_pdn(ue, "ims") && ue_pdn(ue, "internet"), "an inserted APN joins the other");
    sim_settle(sim);
    withdraw_context(sim, ue, INTERNET, DIAMETER_UNABLE_TO_COMPLY);
    withdraw_context(sim, ue, IMS, DIAMETER_SUCCESS);
    await(sim, !ue_pdn(ue, "ims") && ue_pdn(ue, "internet"),
          "it can be deleted again, unlike the default");
    sim_settle(sim);
}

static void reachability_and_reset(struct sim *sim, struct radio_ue *ue)
{
    unsigned updates = hss.updates;
    struct writer *request = s6a_script_request(sim, DIAMETER_INSERT_SUBSCRIBER_DATA, ue);

    sim_go_idle(sim, ue);
    avp_put_bytes(request, AVP_SUBSCRIPTION_DATA, (struct bytes){0});
    avp_put(request, AVP_IDR_FLAGS, IDR_REACHABILITY);
    s6a_script_ask(sim, hss.peer, request, DIAMETER_SUCCESS);
    update_succeeds(sim, ue, TAU_PERIODIC);
    await(sim, hss.notifications == 1 && avp_says(hss.last->avps, AVP_DESTINATION_HOST, HSS),
          "the HSS that asked for it is notified when the UE is heard from");

    s6a_script_ask(sim, hss.peer, s6a_script_request(sim, DIAMETER_RESET, NULL), DIAMETER_SUCCESS);
    check(sim, hss.updates == updates, "a Reset sets off no update by itself");
    /* The records hear of it in their own time. */
    await_quietly(sim, (update_succeeds(sim, ue, TAU_PERIODIC), hss.updates > updates),
                  "the location is updated at the UE's next contact");
    update_succeeds(sim, ue, TAU_ACTIVE);
    check(sim, hss.updates == updates + 1 && ue->ue_ambr.uplink == 30 * (uint64_t)MEGABIT,
          "the UE's next contact brings one update, and with it the HSS's data");
}

static void cancel(struct sim *sim, struct radio_ue *ue, uint32_t type, uint32_t flags)
{
    struct writer *request = s6a_script_request(sim, DIAMETER_CANCEL_LOCATION, ue);

    avp_put(request, AVP_CANCELLATION_TYPE, type);
    avp_put(request, AVP_CLR_FLAGS, CLR_OVER_S6A | flags);
    s6a_script_ask(sim, hss.peer, request, DIAMETER_SUCCESS);
}

static void cancellations(struct sim *sim, struct radio_ue *ue)
{
    unsigned purges = hss.purges;
    uint32_t attaches = ue->count.attaches;

    cancel(sim, ue, SUBSCRIPTION_WITHDRAWAL, CLR_REATTACH);
    await_reattach(sim, ue, attaches + 1);
    sim_go_idle(sim, ue);
    cancel(sim, ue, MME_UPDATE_PROCEDURE, 0);
    await_purge(sim, ue);
    check(sim, !ue->count.pages, "a UE that has moved to another MME is not paged");
    sim_attach(sim, ue);
    cancel(sim, ue, SUBSCRIPTION_WITHDRAWAL, 0);
    await(sim, !ue->registered && ue->emm_cause == 8, "one whose subscription is gone is detached");
    await_purge(sim, ue);
    check(sim, hss.purges == purges, "none of these is purged");
    await(sim, !sim_figure(sim, "userplane", "sessions"), "no session is left");
}

static void foreign_hss(struct sim *sim)
{
    hss.sim = sim;
    hss.peer = sim_diameter_peer(sim, HSS, DIAMETER_APP_S6A);
    hss.peer->serve = serve;
    refusals(sim);

    struct radio_ue *ue = sim_add_unknown_ue(sim);

    late_answers(sim, ue);
    changes(sim, ue);
    reachability_and_reset(sim, ue);
    cancellations(sim, ue);
}

const struct scenario foreign_hss_scenarios[] = {
    {"foreign-hss", foreign_hss, "Another vendor's HSS refuses, is late, changes and cancels",
     "functions: [mme, sgw, pgw, pcrf]\n"
     "diameter: {identity: " S6A_CORE ", peers: [{identity: " HSS "}]}\n"
     "apns: [{name: internet, ipv4: 10.45.0.0/16}, {name: ims, ipv4: 10.46.0.0/16}]"},
    {0},
};
