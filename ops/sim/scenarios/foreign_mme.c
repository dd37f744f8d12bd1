/* This core's HSS with two MMEs of another vendor's, which are scripts, and with its own. */
#include "common/wire/bcd.h"
#include "ops/sim/s6a_script.h"
#include "ops/sim/scenario.h"

#define EAST "east.example.org"
#define WEST "west.example.org"

static const struct plmn partner = {1, 2, 2};
static const struct plmn stranger = {1, 3, 2};

static struct writer *request_in(struct sim *sim, uint32_t command, const struct radio_ue *ue,
                                 struct plmn plmn)
{
    struct writer *request = s6a_script_request(sim, command, ue);

    AVP_GROUP (request, AVP_VISITED_PLMN_ID)
        bcd_plmn_write(request, plmn);
    return request;
}

/* Returns how many vectors the UE's SIM accepts. */
static size_t fetch_vectors(struct sim *sim, struct diameter_peer *mme, const struct radio_ue *ue,
                            struct plmn plmn, uint32_t result)
{
    struct writer *request = request_in(sim, DIAMETER_AUTHENTICATION_INFORMATION, ue, plmn);
    struct usim_answer usim;
    uint8_t rand[AKA_RAND_SIZE];
    uint8_t autn[AKA_AUTN_SIZE];
    size_t count = 0;

    AVP_GROUP (request, AVP_REQUESTED_EUTRAN_INFO)
        avp_put(request, AVP_NUMBER_OF_VECTORS, 7);
    AVP_EACH (vector, avp_find(s6a_script_ask(sim, mme, request, result), AVP_AUTHENTICATION_INFO),
              AVP_EUTRAN_VECTOR) {
        avp_copy(avp_find(vector, AVP_RAND), rand, sizeof rand);
        avp_copy(avp_find(vector, AVP_AUTN), autn, sizeof autn);
        count += usim_check_autn(&ue->keys, rand, autn, plmn, &usim) == USIM_ACCEPTED &&
                 bytes_equal(avp_find(vector, AVP_KASME).bytes, BYTES_OF(usim.kasme));
    }
    return count;
}

static struct avps first_apn(struct avps message)
{
    struct avps data = avp_find(message, AVP_SUBSCRIPTION_DATA);

    return avp_find(avp_find(data, AVP_APN_CONFIGURATION_PROFILE), AVP_APN_CONFIGURATION);
}

static struct avps update_location(struct sim *sim, struct diameter_peer *mme,
                                   const struct radio_ue *ue, struct plmn plmn, uint32_t result)
{
    struct writer *request = request_in(sim, DIAMETER_UPDATE_LOCATION, ue, plmn);

    avp_put(request, AVP_RAT_TYPE, RAT_TYPE_EUTRAN);
    avp_put(request, AVP_ULR_FLAGS, ULR_OVER_S6A | ULR_INITIAL_ATTACH);
    return s6a_script_ask(sim, mme, request, result);
}

static struct avps serve(struct sim *sim, struct diameter_peer *mme, uint32_t command,
                         uint32_t result)
{
    const struct diameter_message *request = sim_diameter_expect(sim, mme, command);

    diameter_peer_reply(mme, request, result);
    return request->avps;
}

static bool is_cancelled(struct sim *sim, struct diameter_peer *mme, uint32_t type)
{
    struct avps request = serve(sim, mme, DIAMETER_CANCEL_LOCATION, DIAMETER_SUCCESS);

    return avp_number_or(avp_find(request, AVP_CANCELLATION_TYPE), UINT32_MAX) == type;
}

static bool purge_counts(struct sim *sim, struct diameter_peer *mme, const struct radio_ue *ue)
{
    struct writer *request = s6a_script_request(sim, DIAMETER_PURGE_UE, ue);

    return avp_number(avp_find(s6a_script_ask(sim, mme, request, DIAMETER_SUCCESS), AVP_PUA_FLAGS));
}

static void authentication(struct sim *sim, struct diameter_peer *mme, struct radio_ue *ue)
{
    sim_attach(sim, ue);
    check(sim, fetch_vectors(sim, mme, ue, partner, DIAMETER_SUCCESS) == 5,
          "an MME gets five vectors for a partner's network");
    fetch_vectors(sim, mme, ue, stranger, DIAMETER_ERROR_ROAMING_NOT_ALLOWED);
    update_location(sim, mme, ue, stranger, DIAMETER_ERROR_ROAMING_NOT_ALLOWED);
    fetch_vectors(sim, mme, sim_add_unknown_ue(sim), partner, DIAMETER_ERROR_USER_UNKNOWN);
    check(sim, !purge_counts(sim, mme, ue), "other networks and unknown IMSIs are refused");
    sim_ping(sim, ue);
    sim_go_idle(sim, ue);
}

static void changes(struct sim *sim, struct diameter_peer *mme, struct radio_ue *ue)
{
    set_subscriber(sim, ue, "--apn", "ims");
    serve(sim, mme, DIAMETER_INSERT_SUBSCRIBER_DATA, DIAMETER_UNABLE_TO_COMPLY);

    struct avps request = serve(sim, mme, DIAMETER_INSERT_SUBSCRIBER_DATA, DIAMETER_SUCCESS);

    check(sim, avp_says(first_apn(request), AVP_SERVICE_SELECTION, "ims"),
          "a change is inserted at the MME, and again if that fails");
    set_subscriber(sim, ue, "--clear", "msisdn");
    for (int i = 0; i < 2; i++) {
        const struct diameter_message *either;

        await_quietly(sim, either = diameter_peer_take_request(mme), "the MME gets two requests");
        diameter_peer_reply(mme, either, DIAMETER_SUCCESS);
        if (either->command == DIAMETER_DELETE_SUBSCRIBER_DATA)
            request = either->avps;
    }
    check(sim, avp_number(avp_find(request, AVP_DSR_FLAGS)) == 1 << 23, "an MSISDN is withdrawn");

    command_ue(sim, "watch", ue);
    request = serve(sim, mme, DIAMETER_INSERT_SUBSCRIBER_DATA, DIAMETER_SUCCESS);

    struct writer *notification = s6a_script_request(sim, DIAMETER_NOTIFY, ue);

    avp_put(notification, AVP_NOR_FLAGS, NOR_OVER_S6A | NOR_UE_REACHABLE);
    s6a_script_ask(sim, mme, notification, DIAMETER_SUCCESS);
    await(sim,
          avp_number(avp_find(request, AVP_IDR_FLAGS)) == IDR_REACHABILITY &&
              sim_figure(sim, "worker", "hss_reachability_notifications") == 1,
          "the MME is asked to watch the UE, and its notification counts");
}

static void foreign_mme(struct sim *sim)
{
    struct diameter_peer *east = sim_diameter_peer(sim, EAST, DIAMETER_APP_S6A);
    struct diameter_peer *west = sim_diameter_peer(sim, WEST, DIAMETER_APP_S6A);
    struct radio_ue *ue = sim_add_ue_with(sim, WORDS("--msisdn", "15550100"));
    struct plmn home = sim->config.plmn;

    authentication(sim, east, ue);

    struct avps apn = first_apn(update_location(sim, east, ue, home, DIAMETER_SUCCESS));

    check(sim,
          avp_says(apn, AVP_SERVICE_SELECTION, "internet") &&
              !avp_present(avp_find(apn, AVP_VPLMN_ADDRESS_ALLOWED)),
          "an MME that updates the location gets the subscription");
    await(sim, !sim_figure(sim, "userplane", "sessions"), "this core's MME lets the UE go");
    changes(sim, east, ue);

    apn = first_apn(update_location(sim, west, ue, partner, DIAMETER_SUCCESS));
    check(sim, avp_number(avp_find(apn, AVP_VPLMN_ADDRESS_ALLOWED)), "a partner's may break out");
    check(sim, is_cancelled(sim, east, MME_UPDATE_PROCEDURE) && !purge_counts(sim, east, ue),
          "the former MME is cancelled, and its purge is ignored");
    sim_attach(sim, ue);
    check(sim, is_cancelled(sim, west, MME_UPDATE_PROCEDURE), "so is the next, by an attach here");
    sim_detach(sim, ue);

    update_location(sim, east, ue, home, DIAMETER_SUCCESS);
    sim_command(sim, WORDS("hss", "reset"));
    serve(sim, east, DIAMETER_RESET, DIAMETER_SUCCESS);
    serve(sim, west, DIAMETER_RESET, DIAMETER_SUCCESS);
    check(sim, purge_counts(sim, east, ue), "each MME gets a Reset, and the serving one can purge");
    await_purge(sim, ue);

    update_location(sim, west, ue, home, DIAMETER_SUCCESS);
    sim_command(sim, WORDS("subscriber", "remove", IMSI_OF(ue)));
    check(sim, is_cancelled(sim, west, SUBSCRIPTION_WITHDRAWAL), "a removal cancels the location");
    await_purge(sim, ue);
}

const struct scenario foreign_mme_scenarios[] = {
    {"foreign-mme", foreign_mme, "Other vendors' MMEs take a subscriber from each other",
     "diameter: {identity: " S6A_CORE ", answer: 20s, peers: [{identity: " EAST
     "}, {identity: " WEST "}]}\n"
     "roaming: [{plmn: 001-02, local_breakout: true}]\n"
     "apns: [{name: internet, ipv4: 10.45.0.0/16}, {name: ims, ipv4: 10.46.0.0/16}]"},
    {0},
};
