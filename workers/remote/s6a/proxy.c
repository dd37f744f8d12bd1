/*
 * S6a and S13 with other nodes. There are no sessions (TS 29.272 7.1.4), and whoever answers a
 * peer's request later keeps its envelope. So all that is kept is this core's own unanswered
 * requests, each with its type as the exchange's note.
 */
#include "workers/remote/s6a/proxy.h"

#include "workers/remote/s6a/codec.h"

COUNTER(s6a_requests_unanswered, "S6a and S13 requests that got no answer, or reached no peer");
COUNTER(s6a_messages_malformed, "S6a and S13 messages with a missing or invalid AVP");

/* S6A_TYPE_COUNT for another proxy's, or a free slot. */
static enum s6a_type type_of(const struct exchange *exchange)
{
    bool is_ours = exchange->owner == BY_S6A && exchange->note.size == 1;

    return is_ours && exchange->note.data[0] < S6A_RESET_REQUEST ? exchange->note.data[0] & ~1
                                                                 : S6A_TYPE_COUNT;
}

static struct s6a_node destination_of(const struct exchange *exchange)
{
    struct diameter_message request;

    diameter_read(exchange->request, &request);
    return (struct s6a_node){avp_find(request.avps, AVP_DESTINATION_HOST).bytes,
                             avp_find(request.avps, AVP_DESTINATION_REALM).bytes};
}

static struct exchange *unanswered(struct remote_ue *ue, enum s6a_type type)
{
    FOR_EACH (exchange, ue->exchanges.items)
        if (type_of(exchange) == type)
            return exchange;
    return NULL;
}

/* Its answer will be ignored, and it will not be sent again. */
static void abandon(struct exchange *exchange)
{
    if (exchange)
        *exchange = (struct exchange){0};
}

static void post_answer(struct step *step, const struct s6a_message *answer)
{
    if (answer->result == S6A_NO_ANSWER)
        step_count(step, &s6a_requests_unanswered);
    s6a_send(step, s6a_route(answer->type), answer);
}

static void send_request(struct step *step, struct remote_ue *ue, const struct s6a_message *request)
{
    uint8_t buffer[MAX_S6A_SIZE];
    uint8_t type = request->type;
    struct exchange exchange = {.owner = BY_S6A,
                                .kind = OUTPUT_DIAMETER_REQUEST,
                                .request = s6a_write_request(step, &WRITER_OF(buffer), request),
                                .note = {&type, 1}};

    if (!step->config->diameter.identity.text[0] || !exchange.request.size ||
        !exchange_begin(step, &ue->exchanges, &exchange))
        post_answer(step, &(struct s6a_message){.type = request->type + 1,
                                                .result = S6A_NO_ANSWER,
                                                .from = request->to});
}

/*
 * However many Attach Requests are forged, they hold one exchange. A purge must not overtake an
 * update: it is left out, and the MME asks for it again when the update has been answered.
 */
static void send_for_mme(struct step *step, struct remote_ue *ue, struct s6a_message request,
                         const char *realm)
{
    if (request.type == S6A_PURGE_UE_REQUEST && unanswered(ue, S6A_UPDATE_LOCATION_REQUEST))
        return;
    if (request.type == S6A_UPDATE_LOCATION_REQUEST)
        abandon(unanswered(ue, S6A_PURGE_UE_REQUEST));
    abandon(unanswered(ue, request.type));
    if (!request.to.host.size)
        request.to.realm = bytes_of_text(realm);
    send_request(step, ue, &request);
}

static void send_answer(struct step *step, const struct s6a_envelope *envelope, struct bytes answer)
{
    step_output(step, &(struct output){.kind = OUTPUT_DIAMETER_ANSWER,
                                       .subject = step->subject,
                                       .connection.frontend = envelope->frontend,
                                       .argument = envelope->argument,
                                       .payload = answer});
}

/* What was asked of an MME's earlier registration, or is answered for it, is not about its next. */
static void abandon_requests_to(struct remote_ue *ue, const struct s6a_node *mme)
{
    FOR_EACH (exchange, ue->exchanges.items)
        if (type_of(exchange) != S6A_TYPE_COUNT && s6a_route(type_of(exchange)) == S6A_TO_MME &&
            s6a_same_name(destination_of(exchange).host, mme->host))
            abandon(exchange);
}

/* NULL when the subscriber's HSS is this core's. */
static const char *hss_realm(const struct step *step)
{
    const struct partner_config *home = config_home_of(step->config, step->subject);

    if (home)
        return home->realm.text;
    return config_runs(step->config, FUNCTION_HSS) ? NULL : step->config->diameter.hss_realm.text;
}

static void answer_peer(struct step *step, struct remote_ue *ue, const struct s6a_message *answer)
{
    uint8_t buffer[MAX_S6A_SIZE];
    struct diameter_message request;

    if (!diameter_read(answer->envelope->request, &request))
        return;
    if (answer->type == S6A_UPDATE_LOCATION_ANSWER && answer->result == S6A_SUCCESS)
        abandon_requests_to(ue, &answer->to);
    send_answer(step, answer->envelope,
                s6a_write_answer(step, &WRITER_OF(buffer), &request, answer));
}

static bool takes(struct step *step, struct remote_ue *ue, const struct letter *letter)
{
    const struct config *config = step->config;
    const struct s6a_message *message = letter->message;
    enum route route = letter->route;

    if (route != S6A_TO_HSS && route != S6A_TO_MME && route != S13_TO_EIR && route != S13_TO_MME)
        return false;
    if (s6a_is_remote(&message->from) || (s6a_is_answer(message->type) && !message->envelope))
        return false;
    if (message->envelope)
        answer_peer(step, ue, message);
    else if (route == S6A_TO_MME && s6a_is_remote(&message->to))
        send_request(step, ue, message);
    else if (route == S6A_TO_HSS && hss_realm(step))
        send_for_mme(step, ue, *message, hss_realm(step));
    else if (route == S13_TO_EIR && config->eir.check == EQUIPMENT_BY_S13)
        send_for_mme(step, ue, *message, config->diameter.eir_realm.text);
    else
        return false;
    return true;
}

static void note_fault(struct step *step, const struct diameter_message *message)
{
    step_note(step, LOG_WARNING, "AVP %u of Diameter command %u is %s", message->fault.avp.code,
              message->command,
              message->fault.result == DIAMETER_MISSING_AVP ? "missing" : "invalid");
    step_count(step, &s6a_messages_malformed);
}

static void answered(struct step *step, struct remote_ue *ue, const struct exchange *exchange,
                     struct bytes bytes)
{
    struct s6a_message answer = {.type = type_of(exchange) + 1, .result = S6A_NO_ANSWER};
    struct diameter_message wire;

    (void)ue;
    if (type_of(exchange) == S6A_TYPE_COUNT)
        return;
    if (diameter_read(bytes, &wire)) {
        s6a_read_answer(step, &wire, &answer);
        if (wire.fault.result)
            note_fault(step, &wire);
    }
    /* An HSS knows an MME by the name that it asked; an MME learns which host of a realm has it. */
    if (!s6a_is_remote(&answer.from) || s6a_route(answer.type) == S6A_TO_HSS)
        answer.from = destination_of(exchange);
    post_answer(step, &answer);
}

/* The result to refuse a sound request with, or 0. */
static uint32_t objection(const struct step *step, const struct diameter_message *wire,
                          enum route route)
{
    if (route == S13_TO_EIR)
        return 0;
    if (!config_runs(step->config, route == S6A_TO_HSS ? FUNCTION_HSS : FUNCTION_MME))
        return DIAMETER_COMMAND_UNSUPPORTED;
    if (diameter_imsi(wire) != step->subject || (route == S6A_TO_HSS) == (hss_realm(step) != NULL))
        return DIAMETER_ERROR_USER_UNKNOWN;
    return 0;
}

static bool receives(struct step *step, struct remote_ue *ue, const struct event_item *event)
{
    (void)ue;
    if (event->kind != EVENT_DIAMETER_REQUEST)
        return false;

    struct s6a_envelope *envelope = arena_take(step->arena, sizeof *envelope);
    struct diameter_message *wire = arena_take(step->arena, sizeof *wire);
    struct s6a_message request;
    uint8_t buffer[MAX_S6A_SIZE];

    if (!diameter_read(event->payload, wire) ||
        (wire->application != DIAMETER_APP_S6A && wire->application != DIAMETER_APP_S13))
        return false;
    *envelope =
        (struct s6a_envelope){step_keep(step, diameter_request_stub(&WRITER_OF(buffer), wire)),
                              event->argument, step->origin.frontend};

    bool is_known = s6a_read_request(step, wire, &request);
    uint32_t refusal =
        is_known ? objection(step, wire, s6a_route(request.type)) : DIAMETER_COMMAND_UNSUPPORTED;

    if (is_known && request.type == S6A_RESET_REQUEST) {
        /* The frontend has answered it, and gives it to every record. */
        if (!wire->fault.result && rsr_concerns(wire->avps, step->subject))
            s6a_send(step, S6A_TO_MME, &request);
    } else if (wire->fault.result) {
        note_fault(step, wire);
        send_answer(step, envelope, diameter_fault_answer(&WRITER_OF(buffer), wire));
    } else if (refusal) {
        send_answer(step, envelope, diameter_answer(&WRITER_OF(buffer), wire, refusal));
    } else {
        request.envelope = envelope;
        s6a_send(step, s6a_route(request.type), &request);
    }
    return true;
}

const struct proxy s6a_proxy = {.takes = takes, .answered = answered, .receives = receives};
