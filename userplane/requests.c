/*
 * PFCP from the control plane (TS 29.244 6). The peers are the frontends. They stand for one
 * core, so they share a recovery time stamp, which changes only when the core's sessions are all
 * gone.
 */
#include <inttypes.h>

#include "common/base/counter.h"
#include "common/config/cluster.h"
#include "userplane/state.h"

COUNTER(sx_requests, "PFCP session requests carried out or refused");
COUNTER(sx_refused, "PFCP requests answered with a cause of rejection");
COUNTER(sx_repeated, "Retransmitted PFCP requests, answered as before");
COUNTER(sx_overtaken, "PFCP requests refused because they arrived after a later one");
COUNTER(sx_malformed, "PFCP messages that did not decode");
COUNTER(sx_unexpected, "PFCP messages of an unknown type, or that answer nothing");
COUNTER(sx_from_stranger, "PFCP messages from an address that is not in pfcp_peers");

enum { ANSWER_LIFETIME_MS = 30000, OVERTAKING_RANGE = 1 << 20 };

static const struct verdict accepted = {.cause = PFCP_ACCEPTED};

static struct verdict set_up_association(struct gateway *gateway, const struct udp_peer *from,
                                         const struct pfcp_message *request)
{
    size_t sessions = gateway->sessions.by_seid.count;
    bool same_peer = request->recovery_time == gateway->peer_recovery_time;

    if (!same_peer)
        gateway_drop_all_sessions(gateway);
    gateway->peer_recovery_time = request->recovery_time;
    fast_associate(gateway->setup.fast, request->recovery_time);
    frontends_associate(gateway, &from->address, request->sequence);
    log_info("PFCP association set up with %s; %zu sessions %s", ip_text(&from->address).text,
             sessions, same_peer ? "kept" : "dropped");
    return accepted;
}

/* `session` is the one that the draft is for, or NULL for a new one. */
static bool prepare(struct gateway *gateway, const struct session *session,
                    const struct rules *base, const struct pfcp_message *request)
{
    struct draft *draft = &gateway->draft;

    if (draft_rules(draft, gateway->setup.config, base, request)) {
        const struct pdr *taken = session_conflict(&gateway->sessions, session, &draft->rules);

        if (!taken)
            return true;
        draft_refuse_pdr(draft, taken->id, "another session has the TEID or the UE address");
    }
    log_warning("SEID %016" PRIx64 ": %s refused: %s (rule %" PRIu32 ")",
                base ? request->seid : request->f_seid.seid, pfcp_type_name(request->type),
                draft->problem, draft->verdict.failed_rule.id);
    return false;
}

static struct verdict install(struct gateway *gateway, struct session *session,
                              const struct pfcp_message *request)
{
    buffer_follow(session, request, gateway->now_ms);
    usage_hand_over(gateway, session, &gateway->draft.rules, request);
    paths_count(gateway, &session->rules, -1);
    paths_count(gateway, &gateway->draft.rules, 1);
    session_install(&gateway->sessions, session, &gateway->draft.rules);
    fast_keep(gateway->setup.fast, session);
    link_advertise_if_due(gateway, session);
    downlink_resume(gateway, session);
    return accepted;
}

static struct session *add_session(struct gateway *gateway, uint64_t seid)
{
    struct session *session = session_add(&gateway->sessions, seid);

    final_reports_forget(gateway, seid);
    fast_recall(gateway->setup.fast, session);
    return session;
}

/* For a SEID that is in use, this replaces the rules: the control plane is resynchronising. */
static struct verdict establish(struct gateway *gateway, const struct pfcp_message *request)
{
    struct session *session = map_get(&gateway->sessions.by_seid, request->f_seid.seid);

    if (!prepare(gateway, session, NULL, request))
        return gateway->draft.verdict;
    if (!session)
        session = add_session(gateway, request->f_seid.seid);
    fast_install(gateway->setup.fast, session, &gateway->draft.rules, true);
    return install(gateway, session, request);
}

/* Tells the old eNodeB that nothing more will come down its tunnel (TS 23.401 5.5.1.1.2). */
static void send_end_markers(struct gateway *gateway, const struct session *session,
                             struct pfcp_fars changes)
{
    for (size_t i = 0; i < changes.count; i++) {
        const struct pfcp_far *change = &changes.items[i];
        const struct far *old = rules_find_far(&session->rules, change->id);

        if (change->flags & PFCP_SEND_END_MARKER && change->remote.address.size && old &&
            old->remote.address.size && !tunnels_equal(&old->remote, &change->remote))
            gateway_send_in_tunnel(gateway, old, (struct gtpu_message){.type = GTPU_END_MARKER});
    }
}

static struct verdict modify(struct gateway *gateway, struct session *session,
                             const struct pfcp_message *request)
{
    if (!prepare(gateway, session, &session->rules, request))
        return gateway->draft.verdict;
    if (request->flags & PFCP_DROP_BUFFERED)
        buffer_discard(&gateway->buffer, session);
    fast_install(gateway->setup.fast, session, &gateway->draft.rules, false);
    send_end_markers(gateway, session, request->update_fars);
    return install(gateway, session, request);
}

static struct answer end_session(struct gateway *gateway, struct session *session,
                                 const struct pfcp_message *request)
{
    fast_remove(gateway->setup.fast, session->seid);
    usage_hand_over(gateway, session, &(struct rules){0}, request);
    gateway_drop_session(gateway, session);
    return (struct answer){.seid = request->seid, .verdict = accepted};
}

static bool precedes(struct request_mark request, struct request_mark mark)
{
    uint32_t distance = (mark.sequence - request.sequence) & PFCP_SEQUENCE_MASK;

    return request.association == mark.association && distance && distance < OVERTAKING_RANGE &&
           request.at_ms < mark.at_ms + ANSWER_LIFETIME_MS;
}

/*
 * A session that is rebuilt keeps its SEID, so a copy that the network has held back would undo
 * newer rules. A frontend numbers its requests in order, and has given up on this one.
 */
static bool is_overtaken(struct gateway *gateway, const struct frontend_peer *peer,
                         const struct pfcp_message *request)
{
    bool is_new = request->type == PFCP_SESSION_ESTABLISHMENT_REQUEST;
    struct session *session =
        map_get(&gateway->sessions.by_seid, is_new ? request->f_seid.seid : request->seid);
    struct request_mark mark = {peer->setup.association, request->sequence, gateway->now_ms};

    return precedes(mark, peer->setup) || (session && precedes(mark, session->last_request));
}

static struct answer serve_session(struct gateway *gateway, const struct frontend_peer *peer,
                                   const struct pfcp_message *request, struct pfcp_error error)
{
    bool is_new = request->type == PFCP_SESSION_ESTABLISHMENT_REQUEST;
    bool is_deletion = request->type == PFCP_SESSION_DELETION_REQUEST;
    struct session *session = is_new ? NULL : map_get(&gateway->sessions.by_seid, request->seid);
    /* 7.2.2.4.2: the response's SEID is 0 when there is no such session. */
    struct answer answer = {.seid = session ? session->seid : request->f_seid.seid};

    if (!peer) {
        answer.verdict.cause = PFCP_NO_ASSOCIATION;
    } else if (error.cause) {
        answer.verdict = (struct verdict){.cause = error.cause, .offending_ie = error.offending_ie};
    } else if (is_overtaken(gateway, peer, request)) {
        sx_overtaken.value++;
        answer.verdict.cause = PFCP_REJECTED;
    } else if (is_new) {
        answer.verdict = establish(gateway, request);
    } else if (is_deletion && fast_has_orphan(gateway->setup.fast, request->seid)) {
        answer = end_session(gateway, add_session(gateway, request->seid), request);
    } else if (is_deletion && !session &&
               final_reports_for(gateway, request->seid, request).count) {
        answer = (struct answer){.seid = request->seid, .verdict = accepted};
    } else if (!session) {
        answer.verdict.cause = PFCP_SESSION_NOT_FOUND;
    } else if (request->type == PFCP_SESSION_MODIFICATION_REQUEST) {
        answer.verdict = modify(gateway, session, request);
    } else {
        answer = end_session(gateway, session, request);
    }
    session = answer.verdict.cause == PFCP_ACCEPTED
                  ? map_get(&gateway->sessions.by_seid, answer.seid)
                  : NULL;
    if (session && peer)
        session->last_request =
            (struct request_mark){peer->setup.association, request->sequence, gateway->now_ms};
    return answer;
}

/* A refusal for want of an association must outlast the time stamp that the association brings. */
static uint32_t scope_of(const struct gateway *gateway, const struct answer *answer)
{
    return answer->verdict.cause == PFCP_NO_ASSOCIATION ? 0 : gateway->peer_recovery_time;
}

/* 6.4. A late copy can outlast its association. A new frontend starts from another number. */
static struct answer serve_session_once(struct gateway *gateway, const struct frontend_peer *peer,
                                        struct bytes bytes, const struct pfcp_message *request,
                                        struct pfcp_error error)
{
    struct answer *answer = &gateway->answers[request->sequence % REMEMBERED_ANSWERS];
    uint64_t hash = bytes_hash(bytes);

    if (answer->request_hash == hash + scope_of(gateway, answer) &&
        gateway->now_ms < answer->expires_ms) {
        sx_repeated.value++;
        return *answer;
    }
    sx_requests.value++;
    *answer = serve_session(gateway, peer, request, error);
    answer->request_hash = hash + scope_of(gateway, answer);
    answer->expires_ms = gateway->now_ms + ANSWER_LIFETIME_MS;
    return *answer;
}

/* The encoder picks the fields that the response's type has. */
static void respond(struct gateway *gateway, const struct udp_peer *to,
                    const struct pfcp_message *request, struct answer answer)
{
    const struct ip_address *address = &gateway->setup.config->userplane_pfcp_address;
    struct pfcp_message response = {
        .type = request->type + 1,
        .seid = answer.seid,
        .sequence = request->sequence,
        .node_id = *address,
        .recovery_time = gateway->setup.recovery_time,
        .instance = gateway->setup.instance,
        .cause = answer.verdict.cause,
        .offending_ie = answer.verdict.offending_ie,
        .failed_rule = answer.verdict.failed_rule,
        .usage_reports = answer.verdict.cause == PFCP_ACCEPTED
                             ? final_reports_for(gateway, answer.seid, request)
                             : (struct pfcp_usage_reports){0},
    };

    if (response.cause == PFCP_ACCEPTED)
        response.f_seid = (struct pfcp_f_seid){answer.seid, *address};
    else
        sx_refused.value++;
    gateway_send_pfcp(gateway, to, &response);
}

static void serve(struct gateway *gateway, const struct udp_peer *from, struct bytes bytes)
{
    struct frontend_peer *peer = frontends_find(gateway, &from->address);
    struct pfcp_message message;
    struct pfcp_error error;
    struct answer answer = {.verdict = accepted};

    if (peer)
        peer->heard_ms = gateway->now_ms;
    if (!pfcp_decode(bytes, &message, &gateway->storage, &error))
        sx_malformed.value++;
    switch (message.type) {
    case PFCP_HEARTBEAT_REQUEST: /* 7.6.6: answered whatever it lacks */
        break;
    case PFCP_ASSOCIATION_SETUP_REQUEST:
        answer.verdict =
            error.cause ? (struct verdict){.cause = error.cause, .offending_ie = error.offending_ie}
                        : set_up_association(gateway, from, &message);
        break;
    case PFCP_SESSION_ESTABLISHMENT_REQUEST:
    case PFCP_SESSION_MODIFICATION_REQUEST:
    case PFCP_SESSION_DELETION_REQUEST:
        answer = serve_session_once(gateway, peer, bytes, &message, error);
        break;
    default:
        if (message.type != PFCP_SESSION_REPORT_RESPONSE || !report_answered(gateway, &message))
            sx_unexpected.value++;
        return;
    }
    respond(gateway, from, &message, answer);
}

void gateway_receive_pfcp(struct gateway *gateway, const struct udp_peer *from, struct bytes bytes)
{
    struct pfcp_header header;

    if (!config_is_pfcp_peer(gateway->setup.config, &from->address))
        sx_from_stranger.value++;
    else if (!pfcp_peek(bytes, &header))
        sx_malformed.value++;
    else if (header.version == 1)
        serve(gateway, from, bytes);
    else if (header.type == PFCP_VERSION_NOT_SUPPORTED_RESPONSE)
        sx_unexpected.value++; /* to answer it would start an endless exchange */
    else
        gateway_send_pfcp(gateway, from,
                          &(struct pfcp_message){.type = PFCP_VERSION_NOT_SUPPORTED_RESPONSE,
                                                 .sequence = header.sequence});
}
