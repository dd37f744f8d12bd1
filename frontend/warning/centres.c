/* The MME's end of SBc (TS 29.168). A request is answered at once, before any eNodeB has. */
#include <stdlib.h>

#include "common/base/counter.h"
#include "common/crypto/random.h"
#include "frontend/state.h"

COUNTER(sbc_associations_refused, "SCTP associations on SBc from no listed centre, or too many");
COUNTER(sbc_requests_accepted, "Write-Replace and Stop Warning Requests that were accepted");
COUNTER(sbc_pdus_refused, "SBc-AP PDUs that were malformed, out of place or for no known area");
COUNTER(sbc_pdus_unsent, "SBc-AP PDUs that could not be sent to a centre");

static bool is_listed(const struct cell_broadcast_config *config, const struct ip_address *address)
{
    for (size_t i = 0; i < config->centre_count; i++)
        if (ip_equal(&config->centres[i], address))
            return true;
    return false;
}

struct centre *centre_up(struct frontend *frontend, void *association,
                         const struct ip_address *address)
{
    bool listed = is_listed(&frontend->config->cell_broadcast, address);

    FOR_EACH (centre, frontend->warnings.centres) {
        if (listed && !centre->association) {
            log_info("the cell broadcast centre at %s has connected", ip_text(address).text);
            *centre = (struct centre){association, *address};
            return centre;
        }
    }
    sbc_associations_refused.value++;
    log_warning("refused %s on SBc: %s", ip_text(address).text,
                listed ? "too many associations" : "it is not among cell_broadcast.centres");
    return NULL;
}

void centre_down(struct centre *centre, const char *reason)
{
    log_info("the cell broadcast centre at %s has gone: %s", ip_text(&centre->address).text,
             reason);
    centre->association = NULL;
}

bool centres_send(struct frontend *frontend, const struct ip_address *address, struct bytes pdu)
{
    bool sent = false;

    FOR_EACH (centre, frontend->warnings.centres)
        if (centre->association && (!address || ip_equal(address, &centre->address)))
            sent |= frontend->warnings.io.send(centre->association, pdu);
    sbc_pdus_unsent.value += address && !sent;
    return sent;
}

static void reply(struct frontend *frontend, const struct centre *centre,
                  const struct warning_message *message)
{
    uint8_t buffer[MAX_WARNING_PDU];
    struct writer pdu = WRITER_OF(buffer);

    warning_encode(&pdu, WARNING_ON_SBC, message);
    if (pdu.failed || !frontend->warnings.io.send(centre->association, written(&pdu)))
        sbc_pdus_unsent.value++;
    if (message->cause != SBCAP_ACCEPTED) {
        sbc_pdus_refused.value++;
        log_warning("refused a message from the cell broadcast centre at %s, with cause %u",
                    ip_text(&centre->address).text, message->cause);
    }
}

static struct warning_message response_to(const struct warning_message *request,
                                          const struct s1ap_result *result)
{
    return (struct warning_message){
        .type =
            request->type == WARNING_WRITE_REQUEST ? WARNING_WRITE_RESPONSE : WARNING_STOP_RESPONSE,
        .id = request->id,
        .serial = request->serial,
        .cause = result->status == S1AP_OK ? SBCAP_ACCEPTED : sbcap_cause_of(result),
        .diagnostics.ies = result->diagnostics.ies};
}

static enum sbcap_cause deliver(struct frontend *frontend, const struct centre *centre,
                                const struct warning_message *request, struct bytes pdu)
{
    struct delivery *delivery = delivery_begin(frontend, random_u64(), request, &(struct map){0});

    if (!delivery)
        return SBCAP_PARAMETER_VALUE_INVALID;
    delivery->centre = centre->address;
    relay_request(frontend, delivery, pdu);
    sbc_requests_accepted.value++;
    return SBCAP_ACCEPTED;
}

/* A tracking area is known if the core serves it, whether or not an eNodeB is there just now. */
static void serve(struct frontend *frontend, const struct centre *centre,
                  const struct warning_message *request, struct warning_message response,
                  struct bytes pdu)
{
    struct tai *unknown = must_alloc((request->tais.count + 1) * sizeof *unknown);

    response.tais.items = unknown;
    for (size_t i = 0; i < request->tais.count; i++)
        if (!config_serves_tai(frontend->config, request->tais.items[i]))
            unknown[response.tais.count++] = request->tais.items[i];
    if (request->tais.count && response.tais.count == request->tais.count)
        response.cause = SBCAP_TRACKING_AREA_NOT_VALID;
    else
        response.cause = deliver(frontend, centre, request, pdu);
    reply(frontend, centre, &response);
    free(unknown);
}

void centre_receive(struct frontend *frontend, const struct centre *centre, struct bytes pdu)
{
    struct warning_message message;
    struct s1ap_result result =
        warning_decode(pdu, WARNING_ON_SBC, &message, &frontend->s1.scratch);
    bool is_request = message.type == WARNING_WRITE_REQUEST || message.type == WARNING_STOP_REQUEST;

    if (message.type == WARNING_ERROR_INDICATION)
        log_warning("the cell broadcast centre at %s indicates an error, with cause %u",
                    ip_text(&centre->address).text, message.cause);
    else if (is_request && result.status == S1AP_OK)
        serve(frontend, centre, &message, response_to(&message, &result), pdu);
    else if (is_request && result.status == S1AP_ABSTRACT_SYNTAX_ERROR && message.has_id &&
             message.has_serial)
        reply(frontend, centre, (struct warning_message[]){response_to(&message, &result)});
    else if (result.status == S1AP_OK || result.cause)
        reply(frontend, centre,
              &(struct warning_message){.type = WARNING_ERROR_INDICATION,
                                        .has_cause = true,
                                        .cause = result.status == S1AP_OK
                                                     ? SBCAP_NOT_COMPATIBLE_WITH_STATE
                                                     : sbcap_cause_of(&result),
                                        .diagnostics = result.diagnostics});
}
