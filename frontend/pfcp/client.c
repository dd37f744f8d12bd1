/*
 * TS 29.244 6.2.2, 6.2.6 and 6.4. Our recovery time stamp is that of the whole core, so the user
 * plane keeps its sessions when a frontend restarts. Its own gives the epoch in every frame, and
 * the association exists while that is not 0. A request that cannot be delivered is forgotten,
 * because the worker that made it has a durable timer.
 */
#include "common/base/counter.h"
#include "common/config/userplanes.h"
#include "common/wire/pfcp/pfcp.h"
#include "frontend/state.h"

COUNTER(pfcp_associations_made, "PFCP associations set up with the user plane");
COUNTER(pfcp_requests_sent, "PFCP session requests sent, not counting retransmissions");
COUNTER(pfcp_requests_repeated, "Retransmissions of PFCP session requests");
COUNTER(pfcp_requests_unanswered, "PFCP session requests that got no response");
COUNTER(pfcp_requests_forgotten, "PFCP session requests dropped: no association, or a full queue");
COUNTER(pfcp_reports_shed, "Session Report Requests dropped because the queue was full");
COUNTER(pfcp_strangers_ignored, "PFCP datagrams that are not from a configured user plane");
COUNTER(pfcp_messages_ignored, "PFCP messages from the user plane: malformed, late or unexpected");

static uint32_t *epoch_of(struct frontend *frontend, const struct pfcp_client *client)
{
    return &frontend->header.userplane_epochs[client->node->id];
}

static void forget_requests(struct frontend *frontend, struct pfcp_client *client)
{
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

static void send_message(struct frontend *frontend, struct pfcp_client *client,
                         const struct pfcp_message *message)
{
    uint8_t buffer[128];
    struct writer writer = WRITER_OF(buffer);

    if (pfcp_encode(&writer, message))
        frontend->io.send_pfcp(frontend->io.context, &client->node->pfcp_address, written(&writer));
}

static void lose_association(struct frontend *frontend, struct pfcp_client *client,
                             const char *reason)
{
    struct parcel *request;

    log_warning("user plane %u %s", client->node->id, reason);
    pfcp_requests_forgotten.value += client->by_sequence.count;
    TAILQ_FOREACH (request, &client->waiting, link)
        pfcp_requests_forgotten.value++;
    forget_requests(frontend, client);
    *epoch_of(frontend, client) = 0;
    client->probe_at = 0;
}

static void probe(struct frontend *frontend, struct pfcp_client *client)
{
    if (*epoch_of(frontend, client) && client->missed_heartbeats++ == PFCP_MISSED_HEARTBEATS)
        lose_association(frontend, client, "does not answer");

    bool associated = *epoch_of(frontend, client);

    send_message(frontend, client,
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

static void enqueue(struct frontend *frontend, struct pfcp_client *client,
                    const struct output *request)
{
    struct pfcp_header header;

    if (!*epoch_of(frontend, client) || client->waiting_bytes >= MAX_PFCP_WAITING_BYTES ||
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

static void transmit(struct frontend *frontend, struct pfcp_client *client, struct parcel *request)
{
    request->transmissions++;
    request->since = frontend->now;
    TAILQ_INSERT_TAIL(&client->in_flight, request, link);
    frontend->io.send_pfcp(frontend->io.context, &client->node->pfcp_address,
                           request->item.payload);
}

static void finish(struct frontend *frontend, struct pfcp_client *client, struct parcel *request)
{
    TAILQ_REMOVE(&client->in_flight, request, link);
    map_remove(&client->by_sequence, request->item.sequence);
    map_remove(&client->by_subject, request->item.subject);
    parcel_free(&frontend->parcels, request);
}

/* The last wait ends before the worker's own timer does. */
static void retransmit(struct frontend *frontend, struct pfcp_client *client)
{
    uint64_t wait_ms = frontend->config->timer_ms[TIMER_USER_PLANE] / (PFCP_TRANSMISSIONS + 1) + 1;
    struct parcel *request;

    while ((request = TAILQ_FIRST(&client->in_flight)) &&
           frontend->now - request->since >= wait_ms) {
        if (request->transmissions == PFCP_TRANSMISSIONS) {
            pfcp_requests_unanswered.value++;
            finish(frontend, client, request);
        } else {
            pfcp_requests_repeated.value++;
            TAILQ_REMOVE(&client->in_flight, request, link);
            transmit(frontend, client, request);
        }
    }
}

static void tick(struct frontend *frontend, struct pfcp_client *client)
{
    if (frontend->now >= client->probe_at)
        probe(frontend, client);
    retransmit(frontend, client);
    while (!TAILQ_EMPTY(&client->waiting) && client->by_sequence.count < MAX_PFCP_IN_FLIGHT) {
        struct parcel *request = TAILQ_FIRST(&client->waiting);
        struct parcel *abandoned = map_get(&client->by_subject, request->item.subject);
        uint32_t sequence = next_sequence(client);

        /* A subscriber has one request at a time. Sent again, an older one could undo this one. */
        if (abandoned) {
            pfcp_requests_unanswered.value++;
            finish(frontend, client, abandoned);
        }
        TAILQ_REMOVE(&client->waiting, request, link);
        client->waiting_bytes -= footprint(request);
        request->item.sequence = sequence;
        pfcp_set_sequence(request->data, request->item.payload.size, sequence);
        map_put(&client->by_sequence, sequence, request);
        map_put(&client->by_subject, request->item.subject, request);
        pfcp_requests_sent.value++;
        transmit(frontend, client, request);
    }
}

/* Even with the old stamp there is a sweep, for the records that were woken with no user plane. */
static void on_association_response(struct frontend *frontend, struct pfcp_client *client,
                                    const struct pfcp_message *response)
{
    if (*epoch_of(frontend, client) || response->cause != PFCP_ACCEPTED ||
        !response->recovery_time) {
        pfcp_messages_ignored.value++;
        return;
    }
    log_info("associated with the user plane at %s", ip_text(&client->node->pfcp_address).text);
    pfcp_associations_made.value++;
    *epoch_of(frontend, client) = pfcp_epoch(response);
    client->missed_heartbeats = 0;
    sweep_start(frontend);
}

static void on_heartbeat(struct frontend *frontend, struct pfcp_client *client,
                         const struct pfcp_message *heartbeat)
{
    uint32_t epoch = *epoch_of(frontend, client);

    if (heartbeat->type == PFCP_HEARTBEAT_REQUEST)
        send_message(frontend, client,
                     &(struct pfcp_message){.type = PFCP_HEARTBEAT_RESPONSE,
                                            .sequence = heartbeat->sequence,
                                            .recovery_time = client->recovery_time});
    client->missed_heartbeats = 0;
    if (epoch && pfcp_epoch(heartbeat) != epoch)
        lose_association(frontend, client, "has restarted");
}

static void on_report(struct frontend *frontend, struct pfcp_client *client,
                      const struct pfcp_message *report, struct bytes datagram)
{
    imsi_t imsi = seid_imsi(&frontend->key, report->seid);
    struct event_item event = {.kind = EVENT_PFCP_REQUEST,
                               .subject = imsi,
                               .argument = client->node->id,
                               .payload = datagram};

    if (!imsi)
        send_message(frontend, client,
                     &(struct pfcp_message){.type = PFCP_SESSION_REPORT_RESPONSE,
                                            .sequence = report->sequence,
                                            .cause = PFCP_SESSION_NOT_FOUND});
    else if (report->report_type == PFCP_REPORT_DOWNLINK_DATA)
        pfcp_reports_shed.value += !dispatch_report_data(frontend, &event);
    else if (dispatch_is_full(frontend))
        pfcp_reports_shed.value++;
    else
        dispatch_raise(frontend, &event);
}

static void on_response(struct frontend *frontend, struct pfcp_client *client,
                        const struct pfcp_message *response, struct bytes datagram)
{
    struct parcel *request = map_get(&client->by_sequence, response->sequence);
    struct pfcp_header asked;

    if (!request || !pfcp_peek(request->item.payload, &asked) || response->type != asked.type + 1) {
        pfcp_messages_ignored.value++;
    } else if (response->cause == PFCP_NO_ASSOCIATION) {
        lose_association(frontend, client, "has no association with us");
    } else {
        dispatch_raise(frontend, &(struct event_item){.kind = EVENT_PFCP_RESPONSE,
                                                      .subject = request->item.subject,
                                                      .argument = request->item.argument,
                                                      .payload = datagram});
        finish(frontend, client, request);
    }
}

static void receive(struct frontend *frontend, struct pfcp_client *client, struct bytes datagram)
{
    struct pfcp_message message;

    if (!pfcp_decode(datagram, &message, NULL, NULL))
        pfcp_messages_ignored.value++;
    else if (message.type == PFCP_ASSOCIATION_SETUP_RESPONSE)
        on_association_response(frontend, client, &message);
    else if (message.type == PFCP_HEARTBEAT_REQUEST || message.type == PFCP_HEARTBEAT_RESPONSE)
        on_heartbeat(frontend, client, &message);
    else if (message.type == PFCP_SESSION_REPORT_REQUEST)
        on_report(frontend, client, &message, datagram);
    else
        on_response(frontend, client, &message, datagram);
}

void pfcp_client_init(struct frontend *frontend, uint64_t created)
{
    for (size_t i = 0; i < frontend->config->userplane_count; i++) {
        struct pfcp_client *client = &frontend->pfcp[i];

        client->node = &frontend->config->userplanes[i];
        client->recovery_time = pfcp_time(created);
        /* The user plane may still remember the numbers of the last incarnation. */
        client->sequence = (uint32_t)hash_u64(frontend->header.frontend);
        TAILQ_INIT(&client->waiting);
        TAILQ_INIT(&client->in_flight);
    }
}

void pfcp_client_free(struct frontend *frontend)
{
    for (size_t i = 0; i < frontend->config->userplane_count; i++)
        forget_requests(frontend, &frontend->pfcp[i]);
}

void pfcp_client_tick(struct frontend *frontend)
{
    for (size_t i = 0; i < frontend->config->userplane_count; i++)
        tick(frontend, &frontend->pfcp[i]);
}

size_t pfcp_associations(const struct frontend *frontend)
{
    size_t count = 0;

    FOR_EACH (epoch, frontend->header.userplane_epochs)
        count += *epoch != 0;
    return count;
}

bool pfcp_is_ready(const struct frontend *frontend)
{
    return !frontend->config->userplane_count || pfcp_associations(frontend);
}

bool pfcp_client_is_busy(const struct frontend *frontend)
{
    FOR_EACH (client, frontend->pfcp)
        if (client->by_sequence.count || client->waiting_bytes)
            return true;
    return false;
}

void pfcp_client_send(struct frontend *frontend, const struct output *output)
{
    const struct userplane_config *node = config_find_userplane(frontend->config, output->node);

    if (!node)
        pfcp_requests_forgotten.value++;
    else if (output->kind == OUTPUT_PFCP_RESPONSE)
        frontend->io.send_pfcp(frontend->io.context, &node->pfcp_address, output->payload);
    else
        enqueue(frontend, &frontend->pfcp[node - frontend->config->userplanes], output);
}

void frontend_pfcp_receive(struct frontend *frontend, const struct ip_address *from,
                           struct bytes datagram)
{
    for (size_t i = 0; i < frontend->config->userplane_count; i++) {
        if (ip_equal(from, &frontend->pfcp[i].node->pfcp_address)) {
            receive(frontend, &frontend->pfcp[i], datagram);
            return;
        }
    }
    pfcp_strangers_ignored.value++;
}
