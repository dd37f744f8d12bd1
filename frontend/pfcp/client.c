/*
 * TS 29.244 6.2.2, 6.2.6 and 6.4. Our recovery time stamp is that of the whole core, so the user
 * plane keeps its sessions when a frontend restarts. Its stamp is the epoch in every frame, and the
 * association exists while that is not 0. A request that cannot be delivered is forgotten, because
 * the worker that made it has a durable timer.
 */
#include "common/base/counter.h"
#include "common/wire/pfcp/pfcp.h"
#include "frontend/state.h"

COUNTER(pfcp_associations_made, "PFCP associations set up with the user plane");
COUNTER(pfcp_requests_sent, "PFCP session requests sent, not counting retransmissions");
COUNTER(pfcp_requests_repeated, "Retransmissions of PFCP session requests");
COUNTER(pfcp_requests_unanswered, "PFCP session requests that got no response");
COUNTER(pfcp_requests_forgotten, "PFCP session requests dropped: no association, or a full queue");
COUNTER(pfcp_reports_shed, "Session Report Requests dropped because the queue was full");
COUNTER(pfcp_messages_ignored, "PFCP messages from the user plane: malformed, late or unexpected");

void pfcp_client_init(struct frontend *frontend, uint64_t created)
{
    struct pfcp_client *client = &frontend->pfcp;

    client->recovery_time = pfcp_time(created);
    /* The user plane may still remember the numbers of the last incarnation. */
    client->sequence = (uint32_t)hash_u64(frontend->header.frontend);
    TAILQ_INIT(&client->waiting);
    TAILQ_INIT(&client->in_flight);
}

void pfcp_client_free(struct frontend *frontend)
{
    struct pfcp_client *client = &frontend->pfcp;

    parcel_queue_free(&frontend->parcels, &client->waiting);
    parcel_queue_free(&frontend->parcels, &client->in_flight);
    map_free(&client->by_sequence);
    map_free(&client->by_subject);
    client->waiting_bytes = 0;
}

static uint32_t next_sequence(struct pfcp_client *client)
{
    return ++client->sequence & PFCP_SEQUENCE_MASK;
}

static void send_message(struct frontend *frontend, const struct pfcp_message *message)
{
    uint8_t buffer[128];
    struct writer writer = WRITER_OF(buffer);

    if (pfcp_encode(&writer, message))
        frontend->io.send_pfcp(frontend->io.context, written(&writer));
}

static void lose_association(struct frontend *frontend, const char *reason)
{
    struct parcel *request;

    log_warning("the user plane %s", reason);
    pfcp_requests_forgotten.value += frontend->pfcp.by_sequence.count;
    TAILQ_FOREACH (request, &frontend->pfcp.waiting, link)
        pfcp_requests_forgotten.value++;
    pfcp_client_free(frontend);
    frontend->header.userplane_epoch = 0;
    frontend->pfcp.probe_at = 0;
}

static void probe(struct frontend *frontend)
{
    struct pfcp_client *client = &frontend->pfcp;

    if (frontend->header.userplane_epoch && client->missed_heartbeats++ == PFCP_MISSED_HEARTBEATS)
        lose_association(frontend, "does not answer");

    bool associated = frontend->header.userplane_epoch;

    send_message(frontend,
                 &(struct pfcp_message){
                     .type = associated ? PFCP_HEARTBEAT_REQUEST : PFCP_ASSOCIATION_SETUP_REQUEST,
                     .sequence = next_sequence(client),
                     .node_id = frontend->config->frontend_pfcp_address,
                     .recovery_time = client->recovery_time,
                 });
    client->probe_at = frontend->now + (associated ? PFCP_HEARTBEAT_MS : PFCP_SETUP_MS);
}

static size_t footprint(const struct parcel *request)
{
    return sizeof *request + request->item.payload.size;
}

void pfcp_client_request(struct frontend *frontend, const struct output *request)
{
    struct pfcp_client *client = &frontend->pfcp;
    struct pfcp_header header;

    if (!frontend->header.userplane_epoch || client->waiting_bytes >= MAX_PFCP_WAITING_BYTES ||
        !pfcp_peek(request->payload, &header)) {
        pfcp_requests_forgotten.value++;
        return;
    }

    struct event_item item = {
        .subject = request->subject, .argument = request->argument, .payload = request->payload};
    struct parcel *parcel = parcel_new(&frontend->parcels, &item);

    TAILQ_INSERT_TAIL(&client->waiting, parcel, link);
    client->waiting_bytes += footprint(parcel);
}

static void transmit(struct frontend *frontend, struct parcel *request)
{
    request->transmissions++;
    request->since = frontend->now;
    TAILQ_INSERT_TAIL(&frontend->pfcp.in_flight, request, link);
    frontend->io.send_pfcp(frontend->io.context, request->item.payload);
}

static void finish(struct frontend *frontend, struct parcel *request)
{
    TAILQ_REMOVE(&frontend->pfcp.in_flight, request, link);
    map_remove(&frontend->pfcp.by_sequence, request->item.sequence);
    map_remove(&frontend->pfcp.by_subject, request->item.subject);
    parcel_free(&frontend->parcels, request);
}

/* The last wait ends before the worker's own timer does. */
static void retransmit(struct frontend *frontend)
{
    uint64_t wait_ms = frontend->config->timer_ms[TIMER_USER_PLANE] / (PFCP_TRANSMISSIONS + 1) + 1;
    struct parcel *request;

    while ((request = TAILQ_FIRST(&frontend->pfcp.in_flight)) &&
           frontend->now - request->since >= wait_ms) {
        if (request->transmissions == PFCP_TRANSMISSIONS) {
            pfcp_requests_unanswered.value++;
            finish(frontend, request);
        } else {
            pfcp_requests_repeated.value++;
            TAILQ_REMOVE(&frontend->pfcp.in_flight, request, link);
            transmit(frontend, request);
        }
    }
}

void pfcp_client_tick(struct frontend *frontend)
{
    struct pfcp_client *client = &frontend->pfcp;

    if (frontend->now >= client->probe_at)
        probe(frontend);
    retransmit(frontend);
    while (!TAILQ_EMPTY(&client->waiting) && client->by_sequence.count < MAX_PFCP_IN_FLIGHT) {
        struct parcel *request = TAILQ_FIRST(&client->waiting);
        struct parcel *abandoned = map_get(&client->by_subject, request->item.subject);
        uint32_t sequence = next_sequence(client);

        /* A subscriber has one request at a time. Sent again, an older one could undo this one. */
        if (abandoned) {
            pfcp_requests_unanswered.value++;
            finish(frontend, abandoned);
        }
        TAILQ_REMOVE(&client->waiting, request, link);
        client->waiting_bytes -= footprint(request);
        request->item.sequence = sequence;
        pfcp_set_sequence(request->data, request->item.payload.size, sequence);
        map_put(&client->by_sequence, sequence, request);
        map_put(&client->by_subject, request->item.subject, request);
        pfcp_requests_sent.value++;
        transmit(frontend, request);
    }
}

/* Even with the old stamp there is a sweep, for the records that were woken with no user plane. */
static void on_association_response(struct frontend *frontend, const struct pfcp_message *response)
{
    if (frontend->header.userplane_epoch || response->cause != PFCP_ACCEPTED ||
        !response->recovery_time) {
        pfcp_messages_ignored.value++;
        return;
    }
    log_info("associated with the user plane at %s",
             ip_text(&frontend->config->userplane_pfcp_address).text);
    pfcp_associations_made.value++;
    frontend->header.userplane_epoch = response->recovery_time;
    frontend->pfcp.missed_heartbeats = 0;
    sweep_start(frontend);
}

static void on_heartbeat(struct frontend *frontend, const struct pfcp_message *heartbeat)
{
    uint32_t epoch = frontend->header.userplane_epoch;

    if (heartbeat->type == PFCP_HEARTBEAT_REQUEST)
        send_message(frontend,
                     &(struct pfcp_message){.type = PFCP_HEARTBEAT_RESPONSE,
                                            .sequence = heartbeat->sequence,
                                            .recovery_time = frontend->pfcp.recovery_time});
    frontend->pfcp.missed_heartbeats = 0;
    if (epoch && heartbeat->recovery_time != epoch)
        lose_association(frontend, "has restarted");
}

static void on_report(struct frontend *frontend, const struct pfcp_message *report,
                      struct bytes datagram)
{
    imsi_t imsi = seid_imsi(&frontend->key, report->seid);

    if (!imsi)
        send_message(frontend, &(struct pfcp_message){.type = PFCP_SESSION_REPORT_RESPONSE,
                                                      .sequence = report->sequence,
                                                      .cause = PFCP_SESSION_NOT_FOUND});
    else if (dispatch_is_full(frontend))
        pfcp_reports_shed.value++;
    else
        dispatch_raise(
            frontend,
            &(struct event_item){.kind = EVENT_PFCP_REQUEST, .subject = imsi, .payload = datagram});
}

static void on_response(struct frontend *frontend, const struct pfcp_message *response,
                        struct bytes datagram)
{
    struct parcel *request = map_get(&frontend->pfcp.by_sequence, response->sequence);
    struct pfcp_header asked;

    if (!request || !pfcp_peek(request->item.payload, &asked) || response->type != asked.type + 1) {
        pfcp_messages_ignored.value++;
    } else if (response->cause == PFCP_NO_ASSOCIATION) {
        lose_association(frontend, "has no association with us");
    } else {
        dispatch_raise(frontend, &(struct event_item){.kind = EVENT_PFCP_RESPONSE,
                                                      .subject = request->item.subject,
                                                      .argument = request->item.argument,
                                                      .payload = datagram});
        finish(frontend, request);
    }
}

void frontend_pfcp_receive(struct frontend *frontend, struct bytes datagram)
{
    struct pfcp_message message;

    if (!pfcp_decode(datagram, &message, NULL, NULL))
        pfcp_messages_ignored.value++;
    else if (message.type == PFCP_ASSOCIATION_SETUP_RESPONSE)
        on_association_response(frontend, &message);
    else if (message.type == PFCP_HEARTBEAT_REQUEST || message.type == PFCP_HEARTBEAT_RESPONSE)
        on_heartbeat(frontend, &message);
    else if (message.type == PFCP_SESSION_REPORT_REQUEST)
        on_report(frontend, &message, datagram);
    else
        on_response(frontend, &message, datagram);
}
