/*
 * Requests and replies as they pass to and from the frontend (TS 29.274 7.6). The frontend answers
 * repetitions itself, but forgets when it dies; so the record keeps each reply too.
 */
#include "workers/remote/gtp/internal.h"

COUNTER(gtp_requests_recognised,
        "GTP-C requests that reached a worker again, and were not run twice");
COUNTER(gtp_requests_rejected,
        "GTP-C requests that a worker rejected before any procedure saw them");
COUNTER(gtp_messages_faulty, "GTP-C messages with a missing or bad information element");

enum {
    OPEN_MS = 60000,       /* longer than paging and then a procedure with the UE can take */
    LEAST_KEPT_MS = 15000, /* a peer's T3-RESPONSE and N3-REQUESTS need not be this core's */
    ENVELOPE_SIZE = 32,    /* of a struct udp_message */
    REJECTION_SIZE = 32,
};

static struct bytes addressed(struct step *step, const struct endpoint *peer, struct bytes message)
{
    size_t size = ENVELOPE_SIZE + message.size;
    struct writer writer = {.data = arena_take(step->arena, size), .capacity = size};

    udp_message_write(&writer, &(struct udp_message){*peer, message});
    return written(&writer);
}

/* The request's own frontend is waiting for this. If that is dead, any other can send it. */
static void send_reply(struct step *step, const struct endpoint *peer, uint64_t frontend,
                       uint64_t argument, struct bytes reply)
{
    bool is_alive = frontend && !step_frontend_is_dead(step, frontend);

    step_output(step,
                &(struct output){.kind = OUTPUT_GTP_REPLY,
                                 .subject = step->subject,
                                 .connection.frontend = is_alive ? frontend : step->origin.frontend,
                                 .argument = is_alive ? argument : 0,
                                 .payload = addressed(step, peer, reply)});
}

void gtp_send_unasked(struct step *step, const struct tunnel *to, struct bytes message)
{
    send_reply(step, &(struct endpoint){to->address, GTPV2_PORT}, 0, 0, message);
}

bool gtp_repeats(struct step *step, struct gtp_ue *gtp, const struct gtp_arrival *arrival)
{
    uint64_t digest = bytes_hash(arrival->packet.whole);

    FOR_EACH (old, gtp->transactions) {
        if (!old->type || old->digest != digest || old->source.port != arrival->source.port ||
            !ip_equal(&old->source.address, &arrival->source.address) ||
            old->timer.deadline_ms <= step->now_ms)
            continue;
        step_count(step, &gtp_requests_recognised);
        old->frontend = step->origin.frontend;
        old->argument = arrival->argument;
        if (old->reply.size)
            send_reply(step, &old->source, old->frontend, old->argument, old->reply);
        return true;
    }
    return false;
}

void gtp_count_fault(struct step *step, const struct gtp_arrival *arrival,
                     const struct gtpv2_cause *fault)
{
    step_count(step, &gtp_messages_faulty);
    step_note(step, LOG_INFO, "%s from %s is faulty: cause %u, element %u, instance %u",
              gtpv2_name(arrival->packet.header.type), ip_text(&arrival->source.address).text,
              fault->value, fault->offending_type, fault->offending_instance);
}

void gtp_reject(struct step *step, const struct gtp_arrival *arrival, uint32_t peer_teid,
                const struct gtpv2_cause *cause)
{
    uint8_t buffer[REJECTION_SIZE];
    struct writer writer = WRITER_OF(buffer);

    step_count(step, &gtp_requests_rejected);
    if (cause->offending_type)
        gtp_count_fault(step, arrival, cause);
    else
        step_note(step, LOG_DEBUG, "%s from %s is refused with cause %u",
                  gtpv2_name(arrival->packet.header.type), ip_text(&arrival->source.address).text,
                  cause->value);
    if (!gtpv2_reply_type(arrival->packet.header.type))
        return;
    gtpv2_rejection_write(&writer, &arrival->packet.header, peer_teid, cause);
    send_reply(step, &arrival->source, step->origin.frontend, arrival->argument, written(&writer));
}

/* A free one, or else the oldest that is answered. */
static struct gtp_transaction *vacant_slot(struct gtp_ue *gtp)
{
    struct gtp_transaction *oldest = NULL;

    FOR_EACH (slot, gtp->transactions) {
        if (!slot->type)
            return slot;
        if (slot->is_answered && (!oldest || slot->began_ms < oldest->began_ms))
            oldest = slot;
    }
    return oldest;
}

struct gtp_transaction *gtp_open(struct step *step, struct gtp_ue *gtp,
                                 const struct gtp_arrival *arrival, enum gtp_side side,
                                 const struct tunnel *from)
{
    struct gtp_transaction *transaction = vacant_slot(gtp);

    if (!transaction) {
        gtp_reject(step, arrival, from->teid, &(struct gtpv2_cause){.value = GTPV2_NO_RESOURCES});
        return NULL;
    }
    *transaction = (struct gtp_transaction){.type = arrival->packet.header.type,
                                            .sequence = arrival->packet.header.sequence,
                                            .digest = bytes_hash(arrival->packet.whole),
                                            .source = arrival->source,
                                            .frontend = step->origin.frontend,
                                            .argument = arrival->argument,
                                            .began_ms = step->now_ms,
                                            .side = side,
                                            .from = *from};
    timer_start_ms(step, &transaction->timer, OPEN_MS);
    gtp->has_transactions = true;
    return transaction;
}

bool gtp_is_open(const struct gtp_transaction *transaction, enum gtp_side side,
                 const struct tunnel *peer)
{
    return transaction->type && !transaction->is_answered && transaction->side == side &&
           same_node(&transaction->from, peer);
}

struct gtpv2_header gtp_reply_header(const struct gtp_transaction *transaction)
{
    return (struct gtpv2_header){.type = gtpv2_reply_type(transaction->type),
                                 .teid = transaction->from.teid,
                                 .sequence = transaction->sequence};
}

/* The frontend clears the flag again if no request follows. */
static struct bytes as_carrier(struct step *step, struct bytes reply)
{
    uint8_t *copy = memcpy(arena_take(step->arena, reply.size), reply.data, reply.size);

    gtpv2_set_piggyback(copy, true);
    return (struct bytes){copy, reply.size};
}

void gtp_close(struct step *step, struct gtp_transaction *transaction, struct bytes reply)
{
    const struct gtp_config *config = &step->config->gtp;

    if (reply.size)
        send_reply(step, &transaction->source, transaction->frontend, transaction->argument,
                   transaction->may_carry ? as_carrier(step, reply) : reply);
    *transaction = (struct gtp_transaction){.type = transaction->type,
                                            .digest = transaction->digest,
                                            .source = transaction->source,
                                            .began_ms = transaction->began_ms,
                                            .is_answered = true,
                                            .reply = step_keep(step, reply)};
    timer_start_ms(step, &transaction->timer,
                   max_u64(LEAST_KEPT_MS, (uint64_t)config->retry_ms * (config->attempts + 1)));
}

void gtp_close_with(struct step *step, struct gtp_transaction *transaction, uint8_t cause)
{
    uint8_t buffer[REJECTION_SIZE];
    struct writer writer = WRITER_OF(buffer);

    gtpv2_rejection_write(
        &writer,
        &(struct gtpv2_header){.type = transaction->type, .sequence = transaction->sequence},
        transaction->from.teid, &(struct gtpv2_cause){.value = cause});
    gtp_close(step, transaction, written(&writer));
}

/*
 * An MME's requests to one S-GW take turns. Some answer only one of several at a time, and a
 * repeated Delete Session Request must not end the session that has followed. A command may take
 * as long as the procedure that it starts.
 */
static uint32_t line_of(const struct gtp_note *note)
{
    if (note->end.side != MME_ON_S11 || gtpv2_is_command(note->letter.type))
        return 0;
    return (uint32_t)bytes_hash(ip_bytes(&note->letter.to.address)) | 1;
}

bool gtp_ask(struct step *step, struct remote_ue *ue, const struct gtp_note *note,
             struct gtp_transaction *trigger, const struct writer *request)
{
    struct endpoint peer =
        trigger ? trigger->source : (struct endpoint){note->letter.to.address, GTPV2_PORT};
    struct gtp_link *link = gtp_link_at(&ue->gtp, note->teid);

    if (request->failed || !step->config->gtp.address.size ||
        !exchange_begin(step, &ue->exchanges,
                        &(struct exchange){.owner = BY_GTP,
                                           .kind = OUTPUT_GTP_REQUEST,
                                           .line = line_of(note),
                                           .request = addressed(step, &peer, written(request)),
                                           .note = step_pack(step, &gtp_note_schema, note)}))
        return false;
    if (trigger)
        gtp_close(step, trigger, (struct bytes){0});
    if (link) {
        link->awaited++;
        link->used_ms = step->now_ms;
    }
    return true;
}
