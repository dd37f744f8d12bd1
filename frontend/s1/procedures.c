/* Reset (TS 36.413 8.7.1) in both directions, and MME Configuration Update (8.7.5). */
#include <stdlib.h>

#include "common/base/counter.h"
#include "frontend/state.h"

COUNTER(s1_resets_received, "Resets from eNodeBs");
COUNTER(s1_resets_started, "Resets towards eNodeBs");
COUNTER(s1_requests_failed, "Resets and MME Configuration Updates that no eNodeB accepted");

void s1_on_reset(struct frontend *frontend, const struct s1_arrival *arrival)
{
    const struct s1ap_message *reset = &arrival->message;
    enum log_level level = s1_peer_log_level(frontend, arrival->peer);

    s1_resets_received.value++;
    log_at(level, "%s resets %s of its connections: %s", s1_peer_text(arrival->peer).text,
           reset->connections.count ? "some" : "all", s1ap_cause_text(reset->cause).text);
    if (!reset->connections.count)
        s1_contexts_end_all(frontend, arrival->peer);
    for (size_t i = 0; i < reset->connections.count; i++)
        s1_contexts_end_matching(frontend, arrival->peer, reset->connections.items[i]);
    /* The same items in the same order, the unknown ones too (8.7.1.2.2). */
    s1_peer_send(frontend, arrival->peer,
                 &(struct s1ap_message){.type = S1AP_RESET_ACKNOWLEDGE,
                                        .connections = reset->connections,
                                        .diagnostics = s1_response_diagnostics(arrival)});
}

static void send_request(struct frontend *frontend, struct s1_peer *peer,
                         struct s1_request *request, const struct s1ap_message *message)
{
    request->transmissions++;
    request->repeat_at = frontend->now + frontend->config->timer_ms[TIMER_S1_ANSWER];
    s1_peer_send(frontend, peer, message);
}

static void fail_request(struct s1_peer *peer, struct s1_request *request, enum s1ap_type type)
{
    log_warning("%s has not accepted our %s", s1_peer_text(peer).text, s1ap_type_name(type));
    s1_requests_failed.value++;
    request->transmissions = 0;
}

static bool must_repeat(struct frontend *frontend, struct s1_peer *peer, struct s1_request *request,
                        enum s1ap_type type)
{
    if (!request->transmissions || frontend->now < request->repeat_at)
        return false;
    if (request->transmissions == S1_TRANSMISSIONS)
        fail_request(peer, request, type);
    return request->transmissions;
}

/* A repeated whole Reset also ends the connections that were made since the first. */
static void send_reset(struct frontend *frontend, struct s1_peer *peer)
{
    if (!peer->reset_count)
        s1_contexts_end_all(frontend, peer);
    send_request(frontend, peer, &peer->reset,
                 &(struct s1ap_message){.type = S1AP_RESET,
                                        .cause = S1AP_CAUSE_OM_INTERVENTION,
                                        .connections = {peer->reset_list, peer->reset_count}});
}

void s1_start_reset(struct frontend *frontend, struct s1_peer *peer,
                    const struct s1ap_connection *connections, size_t count)
{
    log_info("%s: resetting %zu connections", s1_peer_text(peer).text,
             count ? count : peer->by_enb_ue_id.count);
    s1_resets_started.value++;
    peer->reset_list = must_realloc(peer->reset_list, count * sizeof *connections);
    peer->reset_count = count;
    for (size_t i = 0; i < count; i++) {
        peer->reset_list[i] = connections[i];
        s1_contexts_end_matching(frontend, peer, connections[i]);
    }
    send_reset(frontend, peer);
}

void s1_on_reset_acknowledge(struct frontend *frontend, const struct s1_arrival *arrival)
{
    (void)frontend;
    arrival->peer->reset.transmissions = 0;
}

static void send_update(struct frontend *frontend, struct s1_peer *peer)
{
    const struct config *config = frontend->config;
    struct served_plmns plmns = config_served_plmns(config);
    struct s1ap_served_gummei gummei = {
        {plmns.items, plmns.count}, {&config->mme_group, 1}, {&peer->told.code, 1}};

    send_request(frontend, peer, &peer->update,
                 &(struct s1ap_message){.type = S1AP_MME_CONFIGURATION_UPDATE,
                                        .name = bytes_of_text(peer->told.name),
                                        .served_gummeis = {&gummei, 1},
                                        .has_capacity = true,
                                        .capacity = peer->told.weight});
}

/* A repeat must be identical (8.7.5.4), and a further update waits for this one (8.7.5.2). */
static void advance_update(struct frontend *frontend, struct s1_peer *peer)
{
    const struct mme_profile *profile = &frontend->s1.profile;

    if (must_repeat(frontend, peer, &peer->update, S1AP_MME_CONFIGURATION_UPDATE))
        send_update(frontend, peer);
    if (!peer->update.transmissions &&
        (peer->told.weight != profile->weight || peer->told.code != profile->code ||
         strcmp(peer->told.name, profile->name) != 0)) {
        peer->told = *profile;
        send_update(frontend, peer);
    }
}

void s1_on_mme_update_outcome(struct frontend *frontend, const struct s1_arrival *arrival)
{
    const struct s1ap_message *outcome = &arrival->message;
    struct s1_peer *peer = arrival->peer;

    if (!peer->update.transmissions)
        return;
    if (outcome->type == S1AP_MME_CONFIGURATION_UPDATE_ACKNOWLEDGE)
        peer->update.transmissions = 0;
    else if (outcome->time_to_wait)
        peer->update.repeat_at = frontend->now + outcome->time_to_wait * UINT64_C(1000);
    else
        fail_request(peer, &peer->update, S1AP_MME_CONFIGURATION_UPDATE);
    advance_update(frontend, peer);
}

void s1_procedures_advance(struct frontend *frontend)
{
    struct s1_peer *peer;

    TAILQ_FOREACH (peer, &frontend->s1.enbs.list, link) {
        if (must_repeat(frontend, peer, &peer->reset, S1AP_RESET))
            send_reset(frontend, peer);
        advance_update(frontend, peer);
    }
}
