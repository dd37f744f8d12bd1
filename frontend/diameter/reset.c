/*
 * TS 29.272 5.2.4.1: an HSS has restarted. The frontend answers at once, and then a sweep gives the
 * request to every record, as an EVENT_DIAMETER_REQUEST whose argument of 0 wants no answer.
 */
#include <stdlib.h>

#include "common/base/counter.h"
#include "frontend/state.h"

COUNTER(diameter_resets_received, "Reset-Requests from an HSS");

struct diameter_reset {
    TAILQ_ENTRY(diameter_reset) link;
    size_t size;
    uint8_t data[];
};

uint32_t diameter_reset_receive(struct frontend *frontend, struct bytes request)
{
    struct diameter_node *diameter = &frontend->diameter;

    if (!config_runs(frontend->config, FUNCTION_MME))
        return DIAMETER_COMMAND_UNSUPPORTED;
    if (diameter->reset_count >= MAX_DIAMETER_RESETS)
        return DIAMETER_TOO_BUSY;

    struct diameter_reset *reset = must_alloc(sizeof *reset + request.size);

    reset->size = request.size;
    memcpy(reset->data, request.data, request.size);
    TAILQ_INSERT_TAIL(&diameter->resets, reset, link);
    diameter->reset_count++;
    diameter_resets_received.value++;
    return DIAMETER_SUCCESS;
}

/* A sweep that is under way has passed some records already, so a reset waits for the next. */
void diameter_reset_tick(struct frontend *frontend)
{
    struct diameter_node *diameter = &frontend->diameter;
    struct diameter_reset *first = TAILQ_FIRST(&diameter->resets);

    if (!first || sweep_is_running(frontend))
        return;
    if (diameter->sweeps_reset) {
        TAILQ_REMOVE(&diameter->resets, first, link);
        diameter->reset_count--;
        free(first);
    }
    diameter->sweeps_reset = diameter->reset_count;
    if (diameter->sweeps_reset)
        sweep_start_for_restarts(frontend);
}

void diameter_reset_tell(struct frontend *frontend, subject_t subject)
{
    const struct diameter_reset *reset = TAILQ_FIRST(&frontend->diameter.resets);

    if (frontend->diameter.sweeps_reset && subject_is_imsi(subject))
        dispatch_raise(frontend, &(struct event_item){.kind = EVENT_DIAMETER_REQUEST,
                                                      .subject = subject,
                                                      .payload = {reset->data, reset->size}});
}

void diameter_reset_free(struct frontend *frontend)
{
    for (struct diameter_reset *next = TAILQ_FIRST(&frontend->diameter.resets), *reset;
         (reset = next);) {
        next = TAILQ_NEXT(reset, link);
        free(reset);
    }
}

static void send_reset(struct frontend *frontend, const char *host, const char *realm, json_t *sent)
{
    struct session_id id = session_id_make(&frontend->key, frontend->diameter.origin.host, 0,
                                           frontend->diameter.last_end_to_end);
    uint8_t buffer[1024];
    struct writer writer = WRITER_OF(buffer);

    diameter_request_begin(&writer, &(struct diameter_request){
                                        DIAMETER_APP_S6A, DIAMETER_RESET, bytes_of_text(id.text),
                                        bytes_of_text(realm), bytes_of_text(host)});
    diameter_request(frontend, &(struct output){.payload = diameter_end(&writer)});
    json_array_append_new(sent, json_string(host));
}

static bool is_name(const char *text)
{
    return text && *text && strlen(text) < sizeof(struct domain_name);
}

/* To every open peer that speaks S6a; or to the one "host", in "realm", which may be behind one. */
json_t *diameter_run_reset(void *context, const json_t *request)
{
    struct frontend *frontend = context;
    const struct diameter_config *config = &frontend->config->diameter;
    const char *host = json_string_value(json_object_get(request, "host"));
    const char *realm = json_string_value(json_object_get(request, "realm")) ?: config->realm.text;

    if (!frontend->diameter.peer_count || !config_runs(frontend->config, FUNCTION_HSS))
        return json_pack("{ss}", "error", "this core is not an HSS with Diameter peers");
    if (host && (!is_name(host) || !is_name(realm)))
        return json_pack("{ss}", "error", "host and realm must have 1 to 127 characters");

    json_t *sent = json_array();

    if (host)
        send_reset(frontend, host, realm, sent);
    for (size_t peer = 0; !host && peer < frontend->diameter.peer_count; peer++) {
        const struct diameter_link *link = &frontend->diameter.links[peer];

        if (link->open && !link->relays && link->applications & APPLICATION_S6A)
            send_reset(frontend, config->peers[peer].identity.text, link->realm.text, sent);
    }
    return json_pack("{so}", "sent", sent);
}
