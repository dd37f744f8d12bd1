/* S1 Setup (TS 36.413 8.7.3) and eNB Configuration Update (8.7.4). */
#include "common/base/counter.h"
#include "common/base/text.h"
#include "frontend/state.h"

COUNTER(s1_setups_accepted, "S1 Setups accepted");
COUNTER(s1_setups_refused, "S1 Setups and eNB Configuration Updates refused for their PLMN or TAC");
COUNTER(s1_setups_over_limit, "S1 Setups refused because there are too many eNodeBs");

enum { TIME_TO_WAIT_S = 10, LOGGED_AREAS = 6 };

/* Those that it broadcasts of the PLMNs that are served, as a bit for each. */
static uint8_t common_plmns(const struct config *config, const struct s1ap_supported_ta *area)
{
    uint8_t common = 0;

    for (size_t i = 0; i < area->plmns.count; i++) {
        int index = config_plmn_index(config, area->plmns.items[i]);

        if (index >= 0)
            common |= 1U << index;
    }
    return common;
}

/* 8.7.3.4. S1AP has no cause for an unknown TAC, and "unknown PLMN" would mislead. */
static enum s1ap_cause check_areas(const struct config *config, const struct s1ap_message *request)
{
    enum s1ap_cause cause = S1AP_CAUSE_UNKNOWN_PLMN;

    for (size_t i = 0; i < request->supported_tas.count; i++) {
        const struct s1ap_supported_ta *area = &request->supported_tas.items[i];

        if (!common_plmns(config, area))
            continue;
        if (config_serves_tai(config, (struct tai){config->plmn, area->tac}))
            return S1AP_CAUSE_NONE;
        cause = S1AP_CAUSE_MISC_UNSPECIFIED;
    }
    return cause;
}

struct sentence {
    char text[400];
};

#define APPEND(sentence, ...) text_append((sentence).text, sizeof(sentence).text, __VA_ARGS__)

static struct sentence offered_text(const struct s1ap_message *request)
{
    struct sentence sentence = {""};

    for (size_t i = 0; i < min_u64(request->supported_tas.count, LOGGED_AREAS); i++) {
        const struct s1ap_supported_ta *area = &request->supported_tas.items[i];

        APPEND(sentence, "%sTAC %u in PLMN", i ? ", " : "", area->tac);
        for (size_t j = 0; j < area->plmns.count; j++)
            APPEND(sentence, " %s", plmn_text(area->plmns.items[j]).text);
    }
    if (request->supported_tas.count > LOGGED_AREAS)
        APPEND(sentence, " and %zu more", request->supported_tas.count - LOGGED_AREAS);
    return sentence;
}

static struct sentence served_text(const struct config *config)
{
    struct served_plmns plmns = config_served_plmns(config);
    struct sentence sentence = {""};

    for (size_t i = 0; i < plmns.count; i++)
        APPEND(sentence, "%s%s", i ? " or " : "", plmn_text(plmns.items[i]).text);
    return sentence;
}

static struct sentence configured_text(const struct config *config)
{
    struct sentence sentence = {""};

    APPEND(sentence, "plmn: %s, tacs: [", served_text(config).text);
    for (size_t i = 0; i < config->tac_count; i++)
        APPEND(sentence, "%s%u", i ? ", " : "", config->tacs[i]);
    APPEND(sentence, "]");
    return sentence;
}

static void send_failure(struct frontend *frontend, const struct s1_arrival *arrival,
                         enum s1ap_type failure, enum s1ap_cause cause)
{
    enum log_level level = s1_peer_log_level(frontend, arrival->peer);

    log_at(level, "%s: refusing %s (%s): it offers %s; the configuration has %s",
           s1_peer_text(arrival->peer).text, s1ap_type_name(arrival->message.type),
           s1ap_cause_text(cause).text, offered_text(&arrival->message).text,
           configured_text(frontend->config).text);
    s1_peer_send(
        frontend, arrival->peer,
        &(struct s1ap_message){.type = failure, .cause = cause, .time_to_wait = TIME_TO_WAIT_S});
}

/* The decoder leaves out a name that is not printable ASCII. */
static void take_name(struct s1_peer *peer, struct bytes name)
{
    struct reader reader = reader_of(name);

    memset(peer->name, 0, sizeof peer->name);
    read_into(&reader, peer->name, min_u64(name.size, sizeof peer->name - 1));
}

static void take_areas(struct s1_peer *peer, const struct config *config,
                       const struct s1ap_message *request)
{
    peer->tac_count = 0;
    for (size_t i = 0; i < min_u64(request->supported_tas.count, S1_MAX_TAS); i++) {
        const struct s1ap_supported_ta *area = &request->supported_tas.items[i];
        uint8_t plmns = common_plmns(config, area);

        if (plmns) {
            peer->plmns[peer->tac_count] = plmns;
            peer->tacs[peer->tac_count++] = area->tac;
        }
    }
    s1_peer_find_served(peer, config);
}

static void take_groups(struct s1_peer *peer, const struct s1ap_message *request)
{
    peer->csg_count = request->csg_ids.count <= S1_MAX_CSGS ? request->csg_ids.count : 0;
    for (size_t i = 0; i < peer->csg_count; i++)
        peer->csgs[i] = request->csg_ids.items[i];
}

static void refuse_setup(struct frontend *frontend, const struct s1_arrival *arrival,
                         enum s1ap_cause cause)
{
    const struct config *config = frontend->config;
    struct sentence offered = offered_text(&arrival->message);

    arrival->peer->id = arrival->message.enb;
    take_name(arrival->peer, arrival->message.name);
    send_failure(frontend, arrival, S1AP_S1_SETUP_FAILURE, cause);

    struct s1_refusal *refusal = s1_refusal_note(frontend, arrival->peer);

    if (cause == S1AP_CAUSE_UNKNOWN_PLMN) {
        refusal->cause = "plmn";
        text_append(refusal->reason, sizeof refusal->reason,
                    "Wrong PLMN: it offers %s, but the core's PLMN is %s. Set that MCC and MNC in "
                    "the eNodeB, or change plmn in the configuration.",
                    offered.text, served_text(config).text);
    } else if (cause == S1AP_CAUSE_MISC_UNSPECIFIED) {
        refusal->cause = "tac";
        text_append(refusal->reason, sizeof refusal->reason,
                    "Its TAC is not served: it offers %s, but the core has %s. Set one of those "
                    "TACs in the eNodeB, or add its TAC to tacs in the configuration.",
                    offered.text, configured_text(config).text);
    } else {
        refusal->cause = "limit";
        text_append(refusal->reason, sizeof refusal->reason,
                    "This MME has %d eNodeBs, which is the most. Connect it to another MME.",
                    MAX_ENBS);
    }
}

static void accept_setup(struct frontend *frontend, const struct s1_arrival *arrival)
{
    const struct config *config = frontend->config;
    struct s1_peer *peer = arrival->peer;
    struct served_plmns plmns = config_served_plmns(config);
    struct s1ap_served_gummei gummei = {
        {plmns.items, plmns.count}, {&config->mme_group, 1}, {&peer->told.code, 1}};

    peer->id = arrival->message.enb;
    peer->told = frontend->s1.profile;
    peer->overload = (struct overload_order){0};
    take_name(peer, arrival->message.name);
    take_areas(peer, config, &arrival->message);
    take_groups(peer, &arrival->message);
    s1_peer_set_enb(frontend, peer, true);
    s1_refusal_forget(frontend, peer);
    s1_setups_accepted.value++;
    log_info("%s is set up, with %s", s1_peer_text(peer).text,
             offered_text(&arrival->message).text);
    s1_peer_send(frontend, peer,
                 &(struct s1ap_message){.type = S1AP_S1_SETUP_RESPONSE,
                                        .name = bytes_of_text(peer->told.name),
                                        .served_gummeis = {&gummei, 1},
                                        .capacity = peer->told.weight,
                                        .supports_relays = config->relay_nodes,
                                        .diagnostics = s1_response_diagnostics(arrival)});
}

void s1_on_setup_request(struct frontend *frontend, const struct s1_arrival *arrival)
{
    struct s1_peer *peer = arrival->peer;
    enum s1ap_cause cause = check_areas(frontend->config, &arrival->message);

    /* 8.7.3.1: the procedure erases what this association had, as a Reset would. */
    s1_contexts_end_all(frontend, peer);
    s1_peer_set_enb(frontend, peer, false);
    peer->reset = peer->update = (struct s1_request){0};
    if (cause) {
        s1_setups_refused.value++;
        refuse_setup(frontend, arrival, cause);
        return;
    }

    struct s1_peer *former = map_get(&frontend->s1.enbs_by_key, s1ap_enb_key(arrival->message.enb));

    if (former)
        s1_peer_abort(frontend, former, "another association has set up with its Global eNB ID");
    if (frontend->s1.enbs.count < MAX_ENBS) {
        accept_setup(frontend, arrival);
    } else {
        s1_setups_over_limit.value++;
        refuse_setup(frontend, arrival, S1AP_CAUSE_CONTROL_PROCESSING_OVERLOAD);
    }
}

void s1_on_enb_update(struct frontend *frontend, const struct s1_arrival *arrival)
{
    const struct s1ap_message *update = &arrival->message;

    if (update->supported_tas.count) {
        enum s1ap_cause cause = check_areas(frontend->config, update);

        if (cause) {
            s1_setups_refused.value++;
            send_failure(frontend, arrival, S1AP_ENB_CONFIGURATION_UPDATE_FAILURE, cause);
            return;
        }
        take_areas(arrival->peer, frontend->config, update);
    }
    if (update->csg_ids.count)
        take_groups(arrival->peer, update);
    if (update->name.size)
        take_name(arrival->peer, update->name);
    s1_peer_send(frontend, arrival->peer,
                 &(struct s1ap_message){.type = S1AP_ENB_CONFIGURATION_UPDATE_ACKNOWLEDGE,
                                        .diagnostics = s1_response_diagnostics(arrival)});
}
