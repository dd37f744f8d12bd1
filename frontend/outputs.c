/* What a result asks for. Its event has left the queue by now, so each output happens once. */
#include "common/base/counter.h"
#include "frontend/state.h"

COUNTER(outputs_orphaned,
        "Outputs for an S1 connection that is gone, being released, or another's");
COUNTER(outputs_unreadable, "Outputs that are malformed or of an unknown kind");
COUNTER(wakes_put_off, "Timers left to a later poll because the queue was full");

/* A late copy of an event can bring a stranger's record back after it handed its connection on. */
static bool is_from_former_owner(const struct output *output, const struct s1_context *context)
{
    return output->kind != OUTPUT_BIND && output->kind != OUTPUT_REDIRECT && output->subject &&
           output->subject != context->subject;
}

/*
 * The record has just taken a connection whose loss was reported under another subject; or a
 * worker that was away has made it anew, from an event that was served long ago.
 */
static bool is_unaware_of_loss(const struct output *output, const struct s1_context *context)
{
    return output->kind == OUTPUT_BIND || (output->kind == OUTPUT_S1AP && output->subject &&
                                           (!context || output->subject != context->subject));
}

static void raise_identified(struct frontend *frontend, const struct output *redirect)
{
    dispatch_raise(frontend, &(struct event_item){.kind = EVENT_IDENTIFIED,
                                                  .subject = redirect->subject,
                                                  .connection = redirect->connection,
                                                  .payload = redirect->payload});
}

static void apply_to_connection(struct frontend *frontend, const struct output *output)
{
    struct s1_context *context = s1_context_find(frontend, output->connection);

    if (!context || context->releasing || is_from_former_owner(output, context)) {
        /* One with an argument carries sessions, which only their new record can end. */
        bool must_arrive = output->kind == OUTPUT_REDIRECT && output->argument;

        outputs_orphaned.value++;
        if (must_arrive)
            raise_identified(frontend, output);
        if ((must_arrive || is_unaware_of_loss(output, context)) &&
            output->connection.frontend == frontend->header.frontend)
            dispatch_report_lost(frontend, output->subject, output->connection);
    } else if (output->kind == OUTPUT_S1AP) {
        s1_context_send(frontend, context, output->payload);
    } else if (output->kind == OUTPUT_RELEASE) {
        s1_context_release(frontend, context, output->payload);
    } else if (output->kind == OUTPUT_FORGET) {
        s1_context_forget(frontend, context);
    } else {
        if (output->kind == OUTPUT_REDIRECT)
            raise_identified(frontend, output);
        s1_context_bind(frontend, context, output->subject);
    }
}

static void apply_gtp_reply(struct frontend *frontend, const struct output *output)
{
    struct udp_message reply;

    if (udp_message_read(output->payload, &reply))
        gtp_reply(frontend, &reply);
    else
        outputs_unreadable.value++;
}

static void apply(struct frontend *frontend, enum event_kind cause, const struct output *output)
{
    switch (output->kind) {
    case OUTPUT_S1AP:
    case OUTPUT_RELEASE:
    case OUTPUT_FORGET:
    case OUTPUT_BIND:
    case OUTPUT_REDIRECT:
        apply_to_connection(frontend, output);
        break;
    case OUTPUT_OPEN:
        s1_open_for_handover(frontend, output);
        break;
    case OUTPUT_PAGING:
        s1_peers_page(frontend, output->payload, output->argument);
        break;
    case OUTPUT_PFCP_REQUEST:
    case OUTPUT_PFCP_RESPONSE:
        pfcp_client_send(frontend, output);
        break;
    case OUTPUT_GTP_REQUEST:
        gtp_request(frontend, output);
        break;
    case OUTPUT_GTP_REPLY:
        apply_gtp_reply(frontend, output);
        break;
    case OUTPUT_DIAMETER_REQUEST:
        diameter_request(frontend, output);
        break;
    case OUTPUT_DIAMETER_ANSWER:
        diameter_server_answer(frontend, output);
        break;
    case OUTPUT_RADIUS_REQUEST:
        radius_request(frontend, output);
        break;
    case OUTPUT_SGS:
        sgs_relay_send(frontend, output);
        break;
    case OUTPUT_FOUND:
        diameter_server_found(frontend, output);
        break;
    case OUTPUT_WAKE:
        if (cause == EVENT_SCAN)
            sweep_visit(frontend, output->subject);
        else if (cause == EVENT_POLL && dispatch_is_full(frontend))
            wakes_put_off.value++;
        else
            dispatch_wake(frontend, output->subject);
        break;
    case OUTPUT_CURSOR:
        if (cause == EVENT_SCAN)
            frontend->sweep.cursor = output->argument;
        break;
    default:
        outputs_unreadable.value++;
    }
}

void outputs_apply(struct frontend *frontend, enum event_kind cause, struct bytes outputs)
{
    struct reader reader = reader_of(outputs);
    struct output output;

    while (output_read(&reader, &output))
        apply(frontend, cause, &output);
    gtp_release_carrier(frontend);
    outputs_unreadable.value += reader.failed;
}
