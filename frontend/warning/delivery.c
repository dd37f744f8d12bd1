/* Write-Replace Warning, Kill and the PWS indications on S1 (TS 36.413 8.12). */
#include <stdlib.h>

#include "common/base/counter.h"
#include "frontend/state.h"

COUNTER(warning_requests_sent, "Write-Replace Warning and Kill Requests sent to eNodeBs");
COUNTER(warning_requests_unanswered, "Those that an eNodeB did not answer in time");
COUNTER(warning_broadcasts_failed, "Write-Replace Warning Responses that named no cell");
COUNTER(warning_reports_missed, "Warnings passed on to another MME that never reported on them");
COUNTER(warning_pws_indications, "PWS Restart and Failure Indications from eNodeBs");

static const char *action_of(const struct delivery *delivery)
{
    return delivery->type == WARNING_WRITE_REQUEST ? "warning" : "stop of warning";
}

static void end(struct frontend *frontend, struct delivery *delivery)
{
    if (delivery->has_ended)
        return;
    delivery->has_ended = true;
    warning_requests_unanswered.value += delivery->count - delivery->answered;
    log_at(delivery->answered < delivery->count ? LOG_WARNING : LOG_INFO,
           "%s %u, serial %u: %zu of %zu eNodeBs have answered", action_of(delivery), delivery->id,
           delivery->serial, delivery->answered, delivery->count);
    if (delivery->origin)
        relay_report(frontend, delivery);
}

static void delivery_free(struct delivery *delivery)
{
    json_decref(delivery->indications);
    free(delivery);
}

static void forget_oldest(struct frontend *frontend)
{
    struct warning_service *service = &frontend->warnings;
    struct delivery *delivery = service->deliveries[0];

    end(frontend, delivery);
    warning_reports_missed.value += delivery->reports_due;
    if (delivery->reports_due)
        log_warning("%s %u, serial %u: %zu other MMEs have not reported, so it may have missed "
                    "their eNodeBs",
                    action_of(delivery), delivery->id, delivery->serial, delivery->reports_due);
    delivery_free(delivery);
    service->delivery_count--;
    for (size_t i = 0; i < service->delivery_count; i++)
        service->deliveries[i] = service->deliveries[i + 1];
}

static bool encode_for_enbs(struct writer *pdu, struct warning_message request)
{
    if (request.period > MAX_REPETITION_PERIOD) {
        request.extended_period =
            request.extended_period ? request.extended_period : request.period;
        request.period = MAX_REPETITION_PERIOD;
    }
    warning_encode(pdu, WARNING_ON_S1, &request);
    return !pdu->failed;
}

struct delivery *delivery_begin(struct frontend *frontend, uint64_t token,
                                const struct warning_message *request, const struct map *except)
{
    struct warning_service *service = &frontend->warnings;
    uint8_t buffer[MAX_WARNING_PDU];
    struct writer pdu = WRITER_OF(buffer);
    struct tac_set wanted = {0};
    struct s1_peer *peer;

    if (!encode_for_enbs(&pdu, *request))
        return NULL;
    if (service->delivery_count == MAX_WARNING_DELIVERIES)
        forget_oldest(frontend);

    struct delivery *delivery =
        must_alloc(sizeof *delivery + frontend->s1.enbs.count * sizeof(struct recipient));

    *delivery = (struct delivery){token,
                                  request->type,
                                  request->id,
                                  request->serial,
                                  request->wants_indication,
                                  .began_at = frontend->now};
    service->deliveries[service->delivery_count++] = delivery;
    for (size_t i = 0; i < request->tais.count; i++)
        tac_set_add(&wanted, frontend->config, request->tais.items[i]);
    TAILQ_FOREACH (peer, &frontend->s1.enbs.list, link) {
        uint64_t key = s1ap_enb_key(peer->id);

        if ((request->tais.count && !tac_sets_meet(&peer->served, &wanted)) ||
            (request->has_enb && s1ap_enb_key(request->enb) != key) || map_get(except, key))
            continue;
        delivery->recipients[delivery->count++].key = key;
        s1_peer_transmit(frontend, peer, 0, written(&pdu));
    }
    warning_requests_sent.value += delivery->count;
    return delivery;
}

struct delivery *delivery_find(const struct frontend *frontend, uint64_t token)
{
    for (size_t i = 0; i < frontend->warnings.delivery_count; i++)
        if (frontend->warnings.deliveries[i]->token == token)
            return frontend->warnings.deliveries[i];
    return NULL;
}

static void indicate(struct frontend *frontend, struct delivery *delivery,
                     const struct s1_peer *peer, struct warning_message indication)
{
    uint8_t buffer[MAX_WARNING_PDU];
    struct writer pdu = WRITER_OF(buffer);

    indication.type = delivery->type == WARNING_WRITE_REQUEST ? WARNING_WRITE_INDICATION
                                                              : WARNING_STOP_INDICATION;
    indication.empty_enbs.items = &peer->id;
    indication.empty_enbs.count = !indication.report.list.size;
    warning_encode(&pdu, WARNING_ON_SBC, &indication);
    if (!pdu.failed)
        relay_indication(frontend, delivery, written(&pdu));
}

/* NULL unless the delivery awaits this response from that eNodeB. */
static struct recipient *find_awaited(struct delivery *delivery, uint64_t key,
                                      const struct warning_message *response)
{
    if (delivery->has_ended || delivery->id != response->id ||
        delivery->serial != response->serial ||
        (delivery->type == WARNING_WRITE_REQUEST) != (response->type == WARNING_WRITE_RESPONSE))
        return NULL;
    for (size_t i = 0; i < delivery->count; i++)
        if (delivery->recipients[i].key == key && !delivery->recipients[i].has_answered)
            return &delivery->recipients[i];
    return NULL;
}

static void on_response(struct frontend *frontend, const struct s1_peer *peer,
                        const struct warning_message *response)
{
    for (size_t i = 0; i < frontend->warnings.delivery_count; i++) {
        struct delivery *delivery = frontend->warnings.deliveries[i];
        struct recipient *recipient = find_awaited(delivery, s1ap_enb_key(peer->id), response);

        if (!recipient)
            continue;
        recipient->has_answered = true;
        recipient->has_acted = response->report.list.size;
        if (!recipient->has_acted && delivery->type == WARNING_WRITE_REQUEST) {
            warning_broadcasts_failed.value++;
            log_warning("%s broadcasts warning %u in no cell", s1_peer_text(peer).text,
                        delivery->id);
        }
        if (delivery->wants_indication)
            indicate(frontend, delivery, peer, *response);
        if (++delivery->answered == delivery->count)
            end(frontend, delivery);
        return;
    }
}

static void on_pws_indication(struct frontend *frontend, struct s1_peer *peer,
                              const struct warning_message *message)
{
    uint8_t buffer[MAX_WARNING_PDU];
    struct writer pdu = WRITER_OF(buffer);
    enum log_level level = s1_peer_log_level(frontend, peer);

    warning_pws_indications.value++;
    log_at(level, "%s: the warning system of some cells has %s", s1_peer_text(peer).text,
           message->type == WARNING_RESTART ? "restarted" : "failed");
    warning_encode(&pdu, WARNING_ON_SBC, message);
    if (!pdu.failed)
        relay_notice(frontend, written(&pdu));
}

bool warning_receive_s1(struct frontend *frontend, struct s1_peer *peer, struct bytes pdu)
{
    struct warning_message message;
    struct s1ap_result result = warning_decode(pdu, WARNING_ON_S1, &message, &frontend->s1.scratch);
    struct s1ap_message error;

    if (message.type == WARNING_UNKNOWN_MESSAGE || message.type == WARNING_WRITE_REQUEST ||
        message.type == WARNING_STOP_REQUEST)
        return false;
    if (s1ap_error_reply(&result, &(struct s1ap_message){0}, &error))
        s1_peer_send(frontend, peer, &error);
    if (result.status != S1AP_OK)
        log_warning("%s: a malformed message about warnings: %s", s1_peer_text(peer).text,
                    s1ap_cause_text(result.cause).text);
    else if (result.diagnostics.kind == S1AP_INITIATING)
        on_pws_indication(frontend, peer, &message);
    else
        on_response(frontend, peer, &message);
    return true;
}

void warning_expire(struct frontend *frontend)
{
    struct warning_service *service = &frontend->warnings;

    for (size_t i = 0; i < service->delivery_count; i++) {
        struct delivery *delivery = service->deliveries[i];

        if (!delivery->count || frontend->now - delivery->began_at >= WARNING_ANSWER_MS)
            end(frontend, delivery);
    }
    while (service->delivery_count &&
           frontend->now - service->deliveries[0]->began_at >= WARNING_MEMORY_MS)
        forget_oldest(frontend);
    relay_flush_notices(frontend);
}

void warning_free(struct frontend *frontend)
{
    json_decref(frontend->warnings.notices);
    for (size_t i = 0; i < frontend->warnings.delivery_count; i++)
        delivery_free(frontend->warnings.deliveries[i]);
}
