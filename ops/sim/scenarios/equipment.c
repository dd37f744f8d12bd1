/* ME identity check (TS 23.401 5.3.10.5): by this core's lists, for others, and by their EIR. */
#include "ops/sim/s6a_script.h"
#include "ops/sim/scenario.h"

#define PEER "peer.example.org"
#define WITH_PEER "diameter: {identity: " S6A_CORE ", peers: [{identity: " PEER "}]}\n"

#define BLOCKED "35000001000001"
#define TRACKED "35000002000001"
#define PERMITTED "35000001000002"
#define UNKNOWN "86000000000001"

enum { PERMITTED_LISTED, PROHIBITED_LISTED, TRACKING_LISTED };

static struct radio_ue *in_equipment(struct radio_ue *ue, const char *imei)
{
    ue->settings.imeisv = digits_parse(imei, 14, 14) * 100 + 7;
    return ue;
}

static uint64_t status_of(struct sim *sim, struct diameter_peer *mme, const char *imei,
                          uint32_t result)
{
    struct writer *request = s6a_script_request(sim, DIAMETER_ME_IDENTITY_CHECK, NULL);

    AVP_GROUP (request, AVP_TERMINAL_INFORMATION)
        avp_put_text(request, AVP_IMEI, imei);
    return avp_number_or(avp_find(s6a_script_ask(sim, mme, request, result), AVP_EQUIPMENT_STATUS),
                         UINT32_MAX);
}

static void by_lists(struct sim *sim)
{
    struct diameter_peer *mme = sim_diameter_peer(sim, PEER, DIAMETER_APP_S13);
    struct radio_ue *ue = sim_add_ue(sim);

    sim_attach(sim, in_equipment(ue, PERMITTED));
    sim_ping(sim, ue);
    sim_attach_is_rejected(sim, in_equipment(ue, BLOCKED), EMM_CAUSE_ILLEGAL_ME);
    sim_attach_is_rejected(sim, in_equipment(ue, UNKNOWN), EMM_CAUSE_ILLEGAL_ME);
    await_purge(sim, ue);
    sim_attach(sim, in_equipment(ue, TRACKED));
    check(sim, sim_figure(sim, "worker", "mme_equipment_tracked") == 1,
          "tracked equipment is admitted and counted");
    ue->settings.imeisv = 0;
    sim_attach_is_rejected(sim, ue, EMM_CAUSE_ILLEGAL_ME);

    status_of(sim, mme, UNKNOWN, DIAMETER_ERROR_EQUIPMENT_UNKNOWN);
    check(sim,
          status_of(sim, mme, PERMITTED, DIAMETER_SUCCESS) == PERMITTED_LISTED &&
              status_of(sim, mme, BLOCKED, DIAMETER_SUCCESS) == PROHIBITED_LISTED &&
              status_of(sim, mme, TRACKED, DIAMETER_SUCCESS) == TRACKING_LISTED,
          "another MME is answered from the same lists");
}

static void serve_as_eir(void *context, struct diameter_peer *eir,
                         const struct diameter_message *request)
{
    struct avps terminal = avp_find(request->avps, AVP_TERMINAL_INFORMATION);
    bool is_unknown = avp_says(terminal, AVP_IMEI, UNKNOWN);
    struct writer *answer = s6a_script_answer(request, is_unknown ? DIAMETER_ERROR_EQUIPMENT_UNKNOWN
                                                                  : DIAMETER_SUCCESS);

    (void)context;
    if (avp_says(terminal, AVP_IMEI, BLOCKED))
        avp_put(answer, AVP_EQUIPMENT_STATUS, PROHIBITED_LISTED);
    else if (avp_says(terminal, AVP_IMEI, PERMITTED))
        avp_put(answer, AVP_EQUIPMENT_STATUS, PERMITTED_LISTED);
    diameter_peer_send(eir, diameter_end(answer));
}

static void by_eir(struct sim *sim)
{
    struct diameter_peer *eir = sim_diameter_peer(sim, PEER, DIAMETER_APP_S13);
    struct radio_ue *ue = sim_add_ue(sim);

    eir->serve = serve_as_eir;
    sim_attach_is_rejected(sim, in_equipment(ue, BLOCKED), EMM_CAUSE_ILLEGAL_ME);
    sim_attach_is_rejected(sim, in_equipment(ue, UNKNOWN), EMM_CAUSE_ILLEGAL_ME);
    sim_attach(sim, in_equipment(ue, PERMITTED));
    sim_ping(sim, ue);
    sim_note(sim, "an EIR that gives no status, or is away, locks nobody out for good");
    sim_attach_is_rejected(sim, in_equipment(ue, TRACKED), EMM_CAUSE_NETWORK_FAILURE);
    diameter_peer_hang_up(eir);
    sim_attach_is_rejected(sim, in_equipment(ue, PERMITTED), EMM_CAUSE_NETWORK_FAILURE);
    await_purge(sim, ue);
}

const struct scenario equipment_scenarios[] = {
    {"equipment-check", by_lists, "IMEIs are checked against lists, for other MMEs too",
     WITH_PEER "eir: {check: list, permitted: ['35000001'], blocked: ['" BLOCKED
               "'], tracked: ['35000002']}"},
    {"foreign-eir", by_eir, "IMEIs are checked by another vendor's EIR",
     WITH_PEER "eir: {check: s13}"},
    {0},
};
