/* PFCP session establishment, modification and deletion (TS 29.244 6.3.2 to 6.3.4). */
#include "workers/sx/internal.h"

COUNTER(sx_timeouts, "PFCP requests that the user plane did not answer");
COUNTER(sx_late_responses, "PFCP requests that were carried out after they had been given up");
COUNTER(sx_refusals, "PFCP requests that the user plane refused");
COUNTER(sx_sessions_rebuilt, "Sessions that were established again after a doubt or a restart");

bool sx_in_use(const struct sx_ue *ue)
{
    FOR_EACH (session, ue->sessions)
        if (session->serial)
            return true;
    return false;
}

/* With zeros, a free slot. */
static struct sx_session *session_of(struct sx_ue *ue, uint16_t serial, uint8_t node)
{
    FOR_EACH (session, ue->sessions)
        if (session->serial == serial && session->node == node)
            return session;
    return NULL;
}

uint64_t sx_own_seid(const struct step *step, const struct sx_session *session)
{
    return seid_make(step->identifiers, step->subject, session->serial);
}

void sx_send(struct step *step, struct output output, const struct pfcp_message *message)
{
    uint8_t buffer[PFCP_MAX_SIZE];
    struct writer pdu = WRITER_OF(buffer);

    if (!pfcp_encode(&pdu, message)) {
        step_note(step, LOG_ERROR, "cannot encode a %s", pfcp_type_name(message->type));
        return;
    }
    output.subject = step->subject;
    output.payload = written(&pdu);
    step_output(step, &output);
}

/* 0 while the node is down. */
static uint32_t epoch_of(const struct step *step, uint8_t node)
{
    return step->origin.userplane_epochs[node];
}

static bool has_restarted(const struct step *step, uint8_t node, uint32_t epoch)
{
    return epoch_of(step, node) && epoch_of(step, node) != epoch;
}

static enum progress request(struct step *step, struct sx_ue *ue, const struct sx_session *session,
                             const struct pfcp_message *message)
{
    ue->token = (uint32_t)step_random(step);
    ue->serial = session->serial;
    ue->node = session->node;
    ue->epoch = epoch_of(step, session->node);
    ue->frontend = step->origin.frontend;
    timer_start(step, &ue->timer, TIMER_USER_PLANE);
    sx_send(step,
            (struct output){.kind = OUTPUT_PFCP_REQUEST, .argument = ue->token, .node = ue->node},
            message);
    return REQUESTED;
}

/* Returns the session that the request was about. */
static struct sx_session *end_request(struct sx_ue *ue)
{
    struct sx_session *session = session_of(ue, ue->serial, ue->node);

    timer_stop(&ue->timer);
    ue->frontend = ue->token = ue->epoch = ue->serial = ue->node = 0;
    return session;
}

static void abandon_request(struct sx_ue *ue)
{
    struct sx_session *session = end_request(ue);

    if (session)
        session->user_plane_seid = 0;
}

static void forget(struct sx_ue *ue, struct sx_session *session)
{
    meters_forget(ue, session, false);
    *session = (struct sx_session){0};
}

static struct pfcp_message establishment(struct step *step, struct sx_ue *ue,
                                         struct sx_session *session, const struct sx_wish *wish)
{
    const struct ip_address *own = &step->config->frontend_pfcp_address;

    if (session->epoch)
        step_count(step, &sx_sessions_rebuilt);
    if (has_restarted(step, session->node, session->epoch))
        meters_restart(ue, session);
    session->user_plane_seid = 0;
    session->is_in_doubt = false;
    session->epoch = epoch_of(step, session->node);
    session->rules = (struct bytes){0};
    session->buffers_until_ms = 0;
    return (struct pfcp_message){
        .type = PFCP_SESSION_ESTABLISHMENT_REQUEST,
        .node_id = *own,
        .f_seid = {sx_own_seid(step, session), *own},
        .pdn_type = wish->pdn ? wish->pdn->pdn_type : 0,
        .create_bar = {.id = SESSION_BAR, .packet_count = step->config->buffered_packets},
    };
}

/* Another vendor's node may not take a duration in a modification (the DBDM feature). */
static bool changes_buffering(const struct step *step, const struct sx_session *session,
                              const struct sx_wish *wish)
{
    if (session->buffers_until_ms == wish->buffering.until_ms)
        return false;

    const struct userplane_config *node = config_find_userplane(step->config, session->node);

    return node && !node->external;
}

/* TS 29.244 5.2.4.2 */
static struct pfcp_bar buffering_update(const struct step *step, struct sx_session *session,
                                        const struct sx_wish *wish)
{
    session->buffers_until_ms = wish->buffering.until_ms;
    return (struct pfcp_bar){
        .id = SESSION_BAR,
        .has_duration = true,
        .duration_ms = max_u64(wish->buffering.until_ms, step->now_ms) - step->now_ms,
        .extended_count = wish->buffering.packets,
    };
}

enum progress sx_install(struct step *step, struct sx_ue *ue, const struct sx_wish *wish)
{
    uint8_t node = wish->node;
    struct sx_session *session = session_of(ue, wish->serial, node);
    struct pfcp_message message = {.type = PFCP_SESSION_MODIFICATION_REQUEST};
    struct sx_rules rules;
    struct pfcp_storage lists;

    if (!session) {
        /* Only sessions that wait for a node that is down can fill the slots. */
        session = epoch_of(step, node) ? session_of(ue, 0, 0) : NULL;
        if (!session)
            return NODE_IS_DOWN;
        *session = (struct sx_session){.serial = wish->serial, .node = node};
    }
    session->role = wish->role;
    session->apn = wish->apn;
    session->facts = wish->facts;
    session->addresses = wish->addresses;

    struct bytes summary = sx_rules_derive(step, ue, session, wish, &rules);
    bool is_established = session->user_plane_seid && !session->is_in_doubt &&
                          !has_restarted(step, node, session->epoch);

    if (is_established && bytes_equal(summary, session->rules) &&
        !changes_buffering(step, session, wish))
        return IN_PLACE;
    if (!epoch_of(step, node))
        return NODE_IS_DOWN;
    if (!is_established)
        message = establishment(step, ue, session, wish);
    else if (session->discards != wish->discards && wish->role & SX_SGW_U)
        message.flags = PFCP_DROP_BUFFERED;
    if (is_established && changes_buffering(step, session, wish))
        message.update_bar = buffering_update(step, session, wish);
    message.seid = session->user_plane_seid;
    sx_rules_compare(&rules, session->rules, summary, &lists, &message);
    session->rules = step_keep(step, summary);
    session->discards = wish->discards;
    return request(step, ue, session, &message);
}

enum progress sx_uninstall(struct step *step, struct sx_ue *ue, struct sx_session *session)
{
    if (!config_find_userplane(step->config, session->node)) {
        forget(ue, session);
        return IN_PLACE;
    }
    if (!epoch_of(step, session->node))
        return NODE_IS_DOWN;
    if (has_restarted(step, session->node, session->epoch))
        meters_restart(ue, session);
    /* If its answer never came, our own user plane still knows it by our SEID. */
    return request(step, ue, session,
                   &(struct pfcp_message){.type = PFCP_SESSION_DELETION_REQUEST,
                                          .seid = session->user_plane_seid
                                                      ? session->user_plane_seid
                                                      : sx_own_seid(step, session)});
}

bool sx_is_waiting(const struct step *step, struct sx_ue *ue)
{
    if (timer_running(&ue->timer) &&
        (has_restarted(step, ue->node, ue->epoch) || step_frontend_is_dead(step, ue->frontend)))
        abandon_request(ue);
    return timer_running(&ue->timer);
}

bool sx_request_expires(struct step *step, struct sx_ue *ue)
{
    if (!timer_expires(step, &ue->timer))
        return false;
    step_note(step, LOG_WARNING, "user plane %u does not answer", ue->node);
    step_count(step, &sx_timeouts);
    abandon_request(ue);
    return true;
}

/* It has no owner, and so it is deleted. */
static void adopt_stray(struct step *step, struct sx_ue *ue, uint16_t serial,
                        const struct pfcp_f_seid *f_seid)
{
    const struct config *config = step->config;

    for (const struct userplane_config *node = config->userplanes;
         node < config->userplanes + config->userplane_count; node++) {
        struct sx_session *slot = session_of(ue, 0, 0);

        if (slot && ip_equal(&node->pfcp_address, &f_seid->address) &&
            !session_of(ue, serial, node->id))
            *slot = (struct sx_session){.serial = serial,
                                        .node = node->id,
                                        .user_plane_seid = f_seid->seid,
                                        .is_in_doubt = true};
    }
}

/*
 * A request that was given up has been carried out after all. Nothing orders the requests of two
 * frontends, so it may have come after a later one, or even after the session's deletion.
 */
static void take_late_response(struct step *step, struct sx_ue *ue,
                               const struct pfcp_message *response)
{
    uint16_t serial = seid_serial(step->identifiers, response->seid);

    if (response->cause != PFCP_ACCEPTED || !serial ||
        response->seid != seid_make(step->identifiers, step->subject, serial))
        return;
    step_count(step, &sx_late_responses);
    FOR_EACH (session, ue->sessions)
        session->is_in_doubt |= session->serial == serial;
    if (response->type == PFCP_SESSION_ESTABLISHMENT_RESPONSE)
        adopt_stray(step, ue, serial, &response->f_seid);
}

void sx_receive_response(struct step *step, struct sx_ue *ue, const struct gateways *gateways,
                         const struct event_item *event)
{
    struct pfcp_message response;
    struct pfcp_storage lists;

    if (!pfcp_decode(event->payload, &response, &lists, NULL))
        return;
    if (!timer_running(&ue->timer) || event->argument != ue->token) {
        take_late_response(step, ue, &response);
        return;
    }

    struct sx_session *session = end_request(ue);
    bool is_establishment = response.type == PFCP_SESSION_ESTABLISHMENT_RESPONSE;

    if (!session)
        return;
    meters_take_reports(step, ue, gateways->pgw, session, response.usage_reports);
    if (response.type == PFCP_SESSION_DELETION_RESPONSE) {
        forget(ue, session);
    } else if (response.cause != PFCP_ACCEPTED || (is_establishment && !response.f_seid.seid)) {
        step_note(step, LOG_WARNING, "%s with cause %u", pfcp_type_name(response.type),
                  response.cause);
        step_count(step, &sx_refusals);
        session->user_plane_seid = 0;
        if (is_establishment)
            sx_tell_refusal(step, gateways, session->serial);
    } else {
        meters_forget(ue, session, true);
        if (is_establishment)
            session->user_plane_seid = response.f_seid.seid;
    }
}
