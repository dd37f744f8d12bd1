/*
 * A peer's request is about the subscriber that, in this order:
 *
 *   - its Session-Id holds, if that is one of ours;
 *   - its User-Name or Subscription-Id names or, for an emergency caller, its IMEISV;
 *   - an unanswered request of the same session is about, whose commit may be yet to come;
 *   - a worker finds in the directory, by the Session-Id or, for an Rx AAR, by the UE's address.
 *
 * A request that is being looked up holds back the later ones of its session.
 */
#include <stdlib.h>

#include "common/base/counter.h"
#include "common/bus/alias.h"
#include "common/wire/bcd.h"
#include "common/wire/diameter/pcc.h"
#include "frontend/state.h"

COUNTER(diameter_requests_received, "Requests from Diameter peers");
COUNTER(diameter_requests_refused,
        "Diameter requests that were misdirected, malformed or too many");
COUNTER(diameter_requests_ownerless, "Diameter requests about no known session or address");
COUNTER(diameter_requests_expired, "Diameter requests that no worker answered in time");
COUNTER(diameter_answers_lost, "Diameter answers that came too late, or whose peer had gone");

struct peer_request {
    TAILQ_ENTRY(peer_request) link;
    uint64_t number;
    size_t peer;
    uint64_t deadline;
    alias_t session;
    subject_t subject;             /* 0 while it is not known */
    subject_t queued_as;           /* of its look-up or its event; 0 while it is held back */
    struct peer_request *follower; /* the next of its session, if that is held back */
    struct diameter_message message;
    size_t size;
    uint8_t data[]; /* of the request; in `held`, of the answer */
};

static struct peer_request *copy_of(struct frontend *frontend, size_t peer, struct bytes bytes)
{
    struct peer_request *request = must_alloc(sizeof *request + bytes.size);
    uint64_t patience = max_u64(DIAMETER_SERVE_MS, 2ULL * frontend->config->diameter.answer_ms);

    *request = (struct peer_request){
        .peer = peer, .deadline = frontend->now + patience, .size = bytes.size};
    memcpy(request->data, bytes.data, bytes.size);
    diameter_read((struct bytes){request->data, request->size}, &request->message);
    frontend->diameter.kept_bytes += bytes.size;
    return request;
}

static void free_copy(struct diameter_node *diameter, struct peer_request *request)
{
    diameter->kept_bytes -= request->size;
    free(request);
}

static bool try_to_send(struct frontend *frontend, size_t peer, struct bytes answer)
{
    const struct diameter_io *io = &frontend->diameter.io;

    return frontend->diameter.links[peer].open && io->send(peer, answer);
}

/* A peer that has connected anew sends requests before the watchdog lets answers through. */
static void send_answer(struct frontend *frontend, size_t peer,
                        const struct diameter_message *request, struct bytes answer)
{
    struct diameter_node *diameter = &frontend->diameter;
    uint8_t buffer[MAX_DIAMETER_SIZE];
    struct diameter_message message;
    bool is_readable = diameter_read(answer, &message);

    message.hop_by_hop = request->hop_by_hop;
    message.end_to_end = request->end_to_end;
    message.flags &= ~DIAMETER_FLAG_REQUEST;
    answer = diameter_with_origin(&WRITER_OF(buffer), &message, &diameter->origin);
    if (is_readable && answer.size && try_to_send(frontend, peer, answer))
        return;
    if (!is_readable || !answer.size || diameter->held_count >= MAX_DIAMETER_QUEUE ||
        diameter->kept_bytes >= MAX_DIAMETER_BYTES) {
        diameter_answers_lost.value++;
        return;
    }

    struct peer_request *held = copy_of(frontend, peer, answer);

    TAILQ_INSERT_TAIL(&diameter->held, held, link);
    diameter->held_count++;
}

/* A `result` of 0 stands for the request's fault. */
static void answer_here(struct frontend *frontend, size_t peer,
                        const struct diameter_message *request, uint32_t result)
{
    uint8_t buffer[MAX_DIAMETER_SIZE];
    struct writer writer = WRITER_OF(buffer);

    send_answer(frontend, peer, request,
                result ? diameter_answer(&writer, request, result)
                       : diameter_fault_answer(&writer, request));
}

static bool is_rx_aar(const struct diameter_message *request)
{
    return request->application == DIAMETER_APP_RX && request->command == DIAMETER_AA;
}

/* No S1 connection has this stranger. */
static subject_t stranger(const struct frontend *frontend, uint64_t number)
{
    return subject_of_stranger(number % SHARD_COUNT, (struct connection){
                                                         .frontend = ~frontend->header.frontend,
                                                         .mme_ue_id = (uint32_t)number,
                                                     });
}

static void queue(struct frontend *frontend, struct peer_request *request, enum event_kind kind,
                  struct bytes payload)
{
    request->queued_as = request->subject ?: stranger(frontend, request->number);
    dispatch_raise(frontend, &(struct event_item){.kind = kind,
                                                  .subject = request->queued_as,
                                                  .argument = request->number,
                                                  .payload = payload});
}

static void look_up(struct frontend *frontend, struct peer_request *request)
{
    uint8_t buffer[3 * sizeof(alias_t)];
    struct writer aliases = WRITER_OF(buffer);

    write_u64(&aliases, request->session);
    if (is_rx_aar(&request->message)) {
        struct avps avps = request->message.avps;
        struct ip_address ipv4 = avp_address(avp_find(avps, AVP_FRAMED_IP_ADDRESS));
        struct ip_prefix ipv6 = avp_prefix(avp_find(avps, AVP_FRAMED_IPV6_PREFIX));

        write_u64(&aliases, alias_of_address(&ipv4));
        write_u64(&aliases, alias_of_address(&ipv6.address));
    }
    queue(frontend, request, EVENT_LOOK_UP, written(&aliases));
}

/* Takes it, and those that it held back, as far as they can go now. */
static void advance(struct frontend *frontend, struct peer_request *request, subject_t of_session)
{
    while (request) {
        struct peer_request *follower = request->follower;

        of_session = request->subject = request->subject ?: of_session;
        if (!request->subject) {
            look_up(frontend, request);
            return;
        }
        queue(frontend, request, EVENT_DIAMETER_REQUEST,
              (struct bytes){request->data, request->size});
        request->follower = NULL;
        request = follower;
    }
}

static void forget(struct frontend *frontend, struct peer_request *request)
{
    struct diameter_node *diameter = &frontend->diameter;

    TAILQ_REMOVE(&diameter->served, request, link);
    map_remove(&diameter->theirs, request->number);
    if (map_get(&diameter->latest_of_session, request->session) == request)
        map_remove(&diameter->latest_of_session, request->session);
    advance(frontend, request->follower, 0);
    free_copy(diameter, request);
}

static void admit(struct frontend *frontend, size_t peer, struct bytes bytes, subject_t subject)
{
    struct diameter_node *diameter = &frontend->diameter;
    struct peer_request *request = copy_of(frontend, peer, bytes);

    request->number = ++diameter->last_number;
    request->session = alias_of_session(request->message.session_id);
    request->subject = subject;
    if (!subject && request->message.application == DIAMETER_APP_S13)
        request->subject = stranger(frontend, request->number);

    struct peer_request *earlier = map_get(&diameter->latest_of_session, request->session);

    TAILQ_INSERT_TAIL(&diameter->served, request, link);
    map_put(&diameter->theirs, request->number, request);
    map_put(&diameter->latest_of_session, request->session, request);
    if (earlier && !(earlier->subject && earlier->queued_as))
        earlier->follower = request;
    else
        advance(frontend, request, earlier ? earlier->subject : 0);
}

/* RFC 6733 6.1.4. 0 for a request that is this core's to serve. */
static uint32_t objection_to(const struct frontend *frontend,
                             const struct diameter_message *request)
{
    const struct diameter_config *config = &frontend->config->diameter;
    struct bytes host = avp_find(request->avps, AVP_DESTINATION_HOST).bytes;
    struct bytes realm = avp_find(request->avps, AVP_DESTINATION_REALM).bytes;

    if (host.size && !diameter_names_equal(host, config->identity.text) &&
        !diameter_names_equal(host, config->origin_host.text))
        return DIAMETER_UNABLE_TO_DELIVER;
    if (!host.size && realm.size && !diameter_names_equal(realm, config->realm.text))
        return DIAMETER_REALM_NOT_SERVED;
    if (!(diameter_application_bit(request->application) &
          diameter_applications_of(frontend->config)))
        return DIAMETER_APPLICATION_UNSUPPORTED;
    if (frontend->diameter.theirs.count >= MAX_DIAMETER_REQUESTS ||
        frontend->diameter.kept_bytes >= MAX_DIAMETER_BYTES || dispatch_is_half_full(frontend) ||
        frontend->pool.finishing_since)
        return DIAMETER_TOO_BUSY;
    return 0;
}

/* TS 23.401 5.3.2.1 step 14: the P-GW names an unauthenticated emergency caller by its IMEI. */
static subject_t emergency_caller(const struct config *config,
                                  const struct diameter_message *request)
{
    struct avp_fault ignored = {0};
    struct avps avps = {.bytes = request->avps.bytes, .fault = &ignored};
    struct avps equipment = avp_find(avps, AVP_USER_EQUIPMENT_INFO);
    struct reader value = reader_of(avp_find(equipment, AVP_USER_EQUIPMENT_INFO_VALUE).bytes);
    struct apn apn = {""};

    avp_text(avp_find(avps, AVP_CALLED_STATION_ID), apn.name, sizeof apn.name);
    if (request->application != DIAMETER_APP_GX ||
        avp_number(avp_find(avps, AVP_CC_REQUEST_TYPE)) != CC_INITIAL ||
        !config_is_emergency_apn(config, apn.name))
        return 0;

    digits_t imeisv = bcd_digits_read(&value, 14, 16);

    return value.failed ? 0 : subject_of_equipment(imeisv);
}

void diameter_server_receive(struct frontend *frontend, size_t peer,
                             const struct diameter_message *request, struct bytes bytes)
{
    static const struct avp *const required[] = {AVP_SESSION_ID, AVP_ORIGIN_HOST, AVP_ORIGIN_REALM,
                                                 AVP_DESTINATION_REALM};
    uint32_t objection = objection_to(frontend, request);
    bool is_s6a = request->application == DIAMETER_APP_S6A;
    bool is_reset = is_s6a && request->command == DIAMETER_RESET;
    imsi_t imsi =
        session_id_imsi(&frontend->key, request->session_id, NULL) ?: diameter_imsi(request);

    if (!imsi)
        imsi = emergency_caller(frontend->config, request);
    diameter_requests_received.value++;
    FOR_EACH (avp, required)
        if (!avp_need(request->avps, *avp).bytes.size)
            avp_refuse(avp_find(request->avps, *avp));
    if (is_s6a && !is_reset && !imsi)
        avp_refuse(avp_need(request->avps, AVP_USER_NAME));

    if (objection || request->fault.result) {
        diameter_requests_refused.value++;
        answer_here(frontend, peer, request, objection);
    } else if (is_reset) {
        answer_here(frontend, peer, request, diameter_reset_receive(frontend, bytes));
    } else {
        admit(frontend, peer, bytes, imsi);
    }
}

/* 0 for an address that could not be read. */
static uint32_t result_for_nobody(const struct diameter_message *request)
{
    if (request->fault.result)
        return 0;
    if (is_rx_aar(request))
        return DIAMETER_IP_CAN_SESSION_NOT_AVAILABLE;
    if (avp_number(avp_find(request->avps, AVP_CC_REQUEST_TYPE)) == CC_INITIAL)
        return DIAMETER_USER_UNKNOWN;
    return DIAMETER_UNKNOWN_SESSION_ID;
}

void diameter_server_found(struct frontend *frontend, const struct output *output)
{
    struct peer_request *request = map_get(&frontend->diameter.theirs, output->argument);

    if (!request || request->subject)
        return;
    if (output->subject) {
        advance(frontend, request, output->subject);
        return;
    }
    diameter_requests_ownerless.value++;
    answer_here(frontend, request->peer, &request->message, result_for_nobody(&request->message));
    forget(frontend, request);
}

void diameter_server_answer(struct frontend *frontend, const struct output *output)
{
    struct peer_request *request = map_get(&frontend->diameter.theirs, output->argument);

    if (!request || !request->subject || !request->queued_as) {
        diameter_answers_lost.value++;
        return;
    }
    send_answer(frontend, request->peer, &request->message, output->payload);
    forget(frontend, request);
}

/* Too busy invites the peer to try elsewhere, so it is said only if nothing has happened here. */
static void expire(struct frontend *frontend, struct peer_request *request)
{
    bool withdrawn = dispatch_withdraw(frontend, request->queued_as,
                                       request->subject ? EVENT_DIAMETER_REQUEST : EVENT_LOOK_UP,
                                       request->number);

    diameter_requests_expired.value++;
    answer_here(frontend, request->peer, &request->message,
                withdrawn || !request->subject ? DIAMETER_TOO_BUSY : DIAMETER_UNABLE_TO_COMPLY);
    forget(frontend, request);
}

void diameter_server_tick(struct frontend *frontend)
{
    struct diameter_node *diameter = &frontend->diameter;
    struct peer_request *next = TAILQ_FIRST(&diameter->served);

    for (struct peer_request *request = next; request && frontend->now >= request->deadline;
         request = next) {
        next = TAILQ_NEXT(request, link);
        expire(frontend, request);
    }
    next = TAILQ_FIRST(&diameter->held);
    for (struct peer_request *answer = next; answer; answer = next) {
        bool sent = try_to_send(frontend, answer->peer, (struct bytes){answer->data, answer->size});

        next = TAILQ_NEXT(answer, link);
        if (!sent && frontend->now < answer->deadline)
            continue;
        diameter_answers_lost.value += !sent;
        TAILQ_REMOVE(&diameter->held, answer, link);
        diameter->held_count--;
        free_copy(diameter, answer);
    }
}

static void free_all(struct peer_requests *requests)
{
    for (struct peer_request *next = TAILQ_FIRST(requests), *request; (request = next);) {
        next = TAILQ_NEXT(request, link);
        free(request);
    }
}

void diameter_server_free(struct frontend *frontend)
{
    free_all(&frontend->diameter.served);
    free_all(&frontend->diameter.held);
    map_free(&frontend->diameter.theirs);
    map_free(&frontend->diameter.latest_of_session);
}
