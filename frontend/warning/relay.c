/*
 * What other MMEs and the operator say to this one about warnings, as commands that carry SBc-AP
 * PDUs in hexadecimal. docs/frontend.md has their members.
 */
#include <stdlib.h>

#include "common/base/counter.h"
#include "frontend/state.h"

COUNTER(warning_notices_dropped, "PWS indications that came too fast to be passed to other MMEs");

static json_t *pdu_to_json(struct bytes pdu)
{
    char *text = must_alloc(2 * pdu.size + 1);

    hex_format(pdu, text);

    json_t *value = json_string(text);

    free(text);
    return value;
}

/* Empty unless the value is a PDU. */
static struct bytes pdu_from_json(const json_t *value, uint8_t buffer[static MAX_WARNING_PDU])
{
    size_t size = json_string_length(value) / 2;
    bool is_good =
        size && size <= MAX_WARNING_PDU && hex_parse(json_string_value(value), buffer, size);

    return (struct bytes){buffer, is_good ? size : 0};
}

static uint64_t number_in(const json_t *object, const char *key)
{
    return (uint64_t)json_integer_value(json_object_get(object, key));
}

/* Releases the request. An `only` of 0 is every other MME. Returns how many were told. */
static size_t tell(struct frontend *frontend, uint64_t only, json_t *request)
{
    const struct warning_service *service = &frontend->warnings;
    uint8_t own_code = incarnation_mme_code(frontend->header.frontend);
    char *text = service->io.tell ? json_dumps(request, JSON_COMPACT) : NULL;
    size_t told = 0;

    if (text && only)
        service->io.tell(service->io.context, only, text);
    for (size_t i = 0; text && !only && i < service->pool.count; i++) {
        const struct pool_member *other = &service->pool.members[i];

        if (!other->dead && incarnation_mme_code(other->incarnation) != own_code) {
            service->io.tell(service->io.context, other->incarnation, text);
            told++;
        }
    }
    free(text);
    json_decref(request);
    return told;
}

void relay_request(struct frontend *frontend, struct delivery *delivery, struct bytes pdu)
{
    json_t *reached = json_array();

    for (size_t i = 0; i < delivery->count; i++)
        json_array_append_new(reached, json_integer((json_int_t)delivery->recipients[i].key));
    delivery->reports_due =
        tell(frontend, 0,
             json_pack("{ss sI so sI so}", "command", "warning", "token",
                       (json_int_t)delivery->token, "pdu", pdu_to_json(pdu), "origin",
                       (json_int_t)frontend->header.frontend, "except", reached));
}

void relay_indication(struct frontend *frontend, struct delivery *delivery, struct bytes pdu)
{
    if (delivery->origin)
        json_array_append_new(delivery->indications, pdu_to_json(pdu));
    else
        centres_send(frontend, &delivery->centre, pdu);
}

void relay_report(struct frontend *frontend, const struct delivery *delivery)
{
    tell(frontend, delivery->origin,
         json_pack("{ss sI sO}", "command", "warning_report", "token", (json_int_t)delivery->token,
                   "pdus", delivery->indications));
}

void relay_notice(struct frontend *frontend, struct bytes pdu)
{
    struct warning_service *service = &frontend->warnings;

    if (centres_send(frontend, NULL, pdu))
        return;
    if (service->notice_bytes + pdu.size > MAX_WARNING_NOTICE_BYTES) {
        warning_notices_dropped.value++;
        return;
    }
    if (!service->notices)
        service->notices = json_array();
    service->notice_bytes += pdu.size;
    json_array_append_new(service->notices, pdu_to_json(pdu));
}

/* They go in batches, so that many restarts do not keep a warning waiting in an MME's queue. */
void relay_flush_notices(struct frontend *frontend)
{
    struct warning_service *service = &frontend->warnings;

    if (service->notices)
        tell(frontend, 0,
             json_pack("{ss so}", "command", "warning_report", "pdus", service->notices));
    service->notices = NULL;
    service->notice_bytes = 0;
}

json_t *warning_run_report(void *context, const json_t *request)
{
    struct delivery *delivery = delivery_find(context, number_in(request, "token"));
    const json_t *pdus = json_object_get(request, "pdus");
    uint8_t buffer[MAX_WARNING_PDU];

    if (json_object_get(request, "token") && !(delivery && delivery->reports_due))
        return json_pack("{ss}", "error", "no report is due on that warning");
    if (delivery)
        delivery->reports_due--;
    for (size_t i = 0; i < json_array_size(pdus); i++)
        centres_send(context, delivery ? &delivery->centre : NULL,
                     pdu_from_json(json_array_get(pdus, i), buffer));
    return json_object();
}

static struct delivery *begin(struct frontend *frontend, const json_t *request)
{
    const json_t *keys = json_object_get(request, "except");
    uint64_t token = number_in(request, "token");
    uint8_t buffer[MAX_WARNING_PDU];
    struct bytes pdu = pdu_from_json(json_object_get(request, "pdu"), buffer);
    struct warning_message message;
    struct map except = {0};

    if (!token ||
        warning_decode(pdu, WARNING_ON_SBC, &message, &frontend->s1.scratch).status != S1AP_OK ||
        (message.type != WARNING_WRITE_REQUEST && message.type != WARNING_STOP_REQUEST))
        return NULL;
    for (size_t i = 0; i < json_array_size(keys); i++)
        map_put(&except, (uint64_t)json_integer_value(json_array_get(keys, i)), frontend);

    struct delivery *delivery = delivery_begin(frontend, token, &message, &except);

    map_free(&except);
    if (delivery) {
        delivery->origin = number_in(request, "origin");
        delivery->indications = json_array();
    }
    return delivery;
}

/* The same token again only asks how far the delivery has come. */
json_t *warning_run_command(void *context, const json_t *request)
{
    const struct delivery *delivery = delivery_find(context, number_in(request, "token"));

    if (!delivery)
        delivery = begin(context, request);
    if (!delivery)
        return json_pack("{ss}", "error", "it has no such warning, and was given no valid request");

    json_t *enbs = json_array();

    for (size_t i = 0; i < delivery->count; i++) {
        const struct recipient *each = &delivery->recipients[i];

        json_array_append_new(enbs,
                              json_pack("{sI sb sb}", "key", (json_int_t)each->key, "answered",
                                        each->has_answered, "acted", each->has_acted));
    }
    return json_pack("{sb so}", "ended", delivery->has_ended || !delivery->count, "enbs", enbs);
}
