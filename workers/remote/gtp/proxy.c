/* Where each letter and each event goes, what a peer's restart does, and what is left at the end.
 */
#include "workers/remote/gtp/internal.h"

static bool is_of_s10(uint8_t type)
{
    return type >= GTPV2_IDENTIFICATION_REQUEST && type <= GTPV2_CONFIGURATION_TRANSFER_TUNNEL;
}

static bool takes(struct step *step, struct remote_ue *ue, const struct letter *letter)
{
    static const enum gtp_side senders[] = {[S11_TO_SGW] = MME_ON_S11,
                                            [S11_TO_MME] = SGW_ON_S11,
                                            [S5_TO_PGW] = SGW_ON_S5,
                                            [S5_TO_SGW] = PGW_ON_S5};
    const struct gtp_message *message = letter->message;
    const struct s10_message *s10 = letter->message;

    if (letter->route == S10_TO_MME && !is_local(&s10->to)) {
        step_note(step, LOG_DEBUG, "%s to %s", gtpv2_name(s10->type),
                  ip_text(&s10->to.address).text);
        s10_send_letter(step, ue, s10);
        return true;
    }
    if (letter->route >= ARRAY_SIZE(senders) || is_local(&message->to))
        return false;
    step_note(step, LOG_DEBUG, "%s to %s", gtpv2_name(message->type),
              ip_text(&message->to.address).text);
    if (gtpv2_is_initial(message->type))
        gtp_send_request(step, ue, senders[letter->route], message);
    else
        gtp_send_response(step, &ue->gtp, senders[letter->route], message);
    return true;
}

/* What is read from it lasts as long as the step. */
static bool arrive(struct step *step, struct bytes payload, struct gtp_arrival *arrival)
{
    struct udp_message udp;

    if (!udp_message_read(step_keep(step, payload), &udp) ||
        gtpv2_packet_read(udp.message, &arrival->packet) != GTPV2_FRAMED ||
        !gtpv2_name(arrival->packet.header.type))
        return false;
    arrival->source = udp.peer;
    step_note(step, LOG_DEBUG, "%s from %s", gtpv2_name(arrival->packet.header.type),
              ip_text(&udp.peer.address).text);
    return true;
}

static void answered(struct step *step, struct remote_ue *ue, const struct exchange *exchange,
                     struct bytes payload)
{
    struct gtp_arrival answer = {0};
    struct gtp_note note;

    if (!schema_read(exchange->note, &gtp_note_schema, &note))
        return;

    struct gtp_link *link = gtp_link_at(&ue->gtp, note.teid);

    if (link && link->awaited)
        link->awaited--;
    /* Whatever else it is, it counts as the right reply with nothing in it. */
    if (payload.size && (!arrive(step, payload, &answer) ||
                         !gtpv2_answers(answer.packet.header.type, note.letter.type)))
        answer = (struct gtp_arrival){.source.address = note.letter.to.address,
                                      .packet.header.type = gtpv2_reply_type(note.letter.type)};
    if (note.end.side == MME_ON_S10)
        s10_take_answer(step, &ue->gtp, &note, payload.size ? &answer : NULL);
    else
        gtp_take_answer(step, &ue->gtp, &note, payload.size ? &answer : NULL);
}

/* Only what is older than the news is lost: the message that brought it may have made a context. */
static void peer_restarted(struct step *step, struct gtp_ue *gtp, const struct event_item *event)
{
    struct tunnel peer = {.address = ip_from_bytes(event->payload)};

    FOR_EACH (transaction, gtp->transactions)
        if (ip_equal(&transaction->source.address, &peer.address) &&
            transaction->began_ms < event->argument)
            *transaction = (struct gtp_transaction){0};
    FOR_EACH (link, gtp->links) {
        if (!link->since_ms || link->since_ms >= event->argument ||
            !same_node(&link->peer, &peer) || link->end.side == MME_ON_S10)
            continue;
        link->since_ms = 0;
        gtp_deliver(step, link->end.side,
                    &(struct gtp_message){
                        .type = GTP_PEER_RESTARTED, .from = link->peer, .lbi = link->end.lbi});
    }
}

static bool receives(struct step *step, struct remote_ue *ue, const struct event_item *event)
{
    struct gtp_arrival arrival = {.argument = event->argument};

    if (event->kind == EVENT_GTP_RESTART)
        peer_restarted(step, &ue->gtp, event);
    if (event->kind != EVENT_GTP_REQUEST)
        return event->kind == EVENT_GTP_RESTART;
    if (!arrive(step, event->payload, &arrival) || !gtpv2_is_initial(arrival.packet.header.type) ||
        gtp_repeats(step, &ue->gtp, &arrival))
        return true;
    if (is_of_s10(arrival.packet.header.type))
        s10_take_request(step, &ue->gtp, &arrival);
    else
        gtp_take_request(step, &ue->gtp, &arrival);
    return true;
}

static bool in_use(const struct remote_ue *ue)
{
    return ue->gtp.teid_block || ue->gtp.has_transactions;
}

static bool has_links(const struct gtp_ue *gtp)
{
    FOR_EACH (link, gtp->links)
        if (link->teid)
            return true;
    return false;
}

/* Old replies are not worth a wake while the record lives on anyway: a later step drops them. */
static uint64_t deadline(const struct remote_ue *ue)
{
    uint64_t first_open = 0;
    uint64_t last_kept = 0;

    if (!ue->gtp.has_transactions)
        return 0;
    FOR_EACH (transaction, ue->gtp.transactions) {
        if (transaction->is_answered)
            last_kept = max_u64(last_kept, transaction->timer.deadline_ms);
        else
            first_open = earlier(first_open, transaction->timer.deadline_ms);
    }
    return earlier(first_open, has_links(&ue->gtp) ? 0 : last_kept);
}

static void expire(struct step *step, struct remote_ue *ue)
{
    FOR_EACH (transaction, ue->gtp.transactions)
        if (!transaction->is_answered && timer_expires(step, &transaction->timer))
            gtp_give_up(step, transaction);
}

const struct proxy gtp_proxy = {takes, answered, receives, in_use, deadline, expire};

static void tidy_transaction(struct step *step, struct gtp_transaction *transaction, bool has_mme)
{
    if (transaction->side == MME_ON_S10 && !has_mme)
        gtp_close_with(step, transaction, GTP_CONTEXT_NOT_FOUND);
    /* A stranger's requests change nothing, so they can be run again. */
    if (transaction->is_answered &&
        (transaction->timer.deadline_ms <= step->now_ms || !subject_is_imsi(step->subject)))
        *transaction = (struct gtp_transaction){0};
}

/*
 * The frontend has these replies too. Should it die, a repetition finds no context, which tells the
 * peer as much as the reply did. So they keep the record only for one that is already on its way.
 */
static void shorten_last_replies(const struct step *step, struct gtp_ue *gtp)
{
    enum { LAST_REPLY_MS = 500 };

    FOR_EACH (transaction, gtp->transactions)
        if (transaction->is_answered)
            transaction->timer.deadline_ms =
                min_u64(transaction->timer.deadline_ms, step->now_ms + LAST_REPLY_MS);
}

void gtp_tidy(struct step *step, struct gtp_ue *gtp, const struct gtp_contexts *contexts)
{
    if (!gtp->teid_block && !gtp->has_transactions)
        return;

    bool has_mme = contexts->peer(contexts->record, (struct gtp_end){.side = MME_ON_S10});

    gtp->has_transactions = false;
    FOR_EACH (transaction, gtp->transactions) {
        tidy_transaction(step, transaction, has_mme);
        gtp->has_transactions |= transaction->type != 0;
    }
    gtp_links_tidy(step, gtp, contexts);
    if (has_links(gtp))
        return;
    shorten_last_replies(step, gtp);
    /* Until now a repeated request had to find this record by its TEID. */
    if (!gtp->has_transactions)
        *gtp = (struct gtp_ue){.unknown = gtp->unknown};
}
