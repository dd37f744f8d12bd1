/* This core's requests on S11 and S5. Each gets a response, if need be one that is `silent`. */
#include "workers/remote/gtp/internal.h"

static struct gtp_message response_to(const struct gtp_note *note, enum gtp_cause cause)
{
    struct gtp_message response = gtp_reply(&note->letter, cause);

    response.to = (struct tunnel){.teid = note->end.sgw};
    response.pti = note->letter.pti;
    return response;
}

static void fall_silent(struct step *step, const struct gtp_note *note, enum gtp_cause cause)
{
    struct gtp_message response = response_to(note, cause);

    response.silent = true;
    gtp_deliver(step, note->end.side, &response);
}

static bool introduces_sender(const struct gtp_message *letter)
{
    return letter->type == GTP_CREATE_SESSION_REQUEST ||
           (letter->type == GTP_MODIFY_BEARER_REQUEST && letter->relocates);
}

/* Some S-GWs pass an MME's F-TEID on to the P-GW, which then keeps the session. */
static bool may_be_replaced(const struct config *config, enum gtp_side side)
{
    return side != MME_ON_S11 || config->selection.mmes.count || config->selection.resolver_count;
}

/* So that the peer can tell this function from one that has replaced it (TS 29.274 7.2.9.1). */
static bool confirms_sender(const struct step *step, const struct gtp_link *link,
                            const struct gtp_message *letter)
{
    if (!same_tunnel(&link->peer, &letter->to))
        return false;
    /* A relocation ends at the S-GW. */
    if (!letter->relocates && !may_be_replaced(step->config, link->end.side))
        return false;
    return letter->type == GTP_DELETE_SESSION_REQUEST ||
           (link->end.side == SGW_ON_S5 && gtpv2_is_command(letter->type));
}

static struct gtp_link *link_for(struct step *step, struct gtp_ue *gtp, struct gtp_end end,
                                 const struct gtp_message *letter)
{
    if (!introduces_sender(letter))
        return gtp_link_find(gtp, end, &letter->to);
    if (end.side == SGW_ON_S5 && letter->type == GTP_CREATE_SESSION_REQUEST)
        return gtp_link_renew(step, gtp, end);

    struct gtp_link *link = gtp_link_get(step, gtp, end, &letter->to);

    /* With TEID 0 the MME starts afresh there, and no restart before now concerns it. */
    if (link && end.side == MME_ON_S11)
        gtp_link_set_peer(step, link, &letter->to);
    return link;
}

static struct gtpv2_fteid pgw_to_ask(struct step *step, struct gtp_ue *gtp,
                                     const struct gtp_message *letter)
{
    if (is_local(&letter->pgw) && !letter->relocates)
        return gtp_own_fteid(step, PGW_ON_S5, 0);
    return gtp_gateway_to_wire(step, gtp, (struct gtp_end){PGW_ON_S5, .lbi = letter->lbi},
                               &letter->pgw);
}

void gtp_send_request(struct step *step, struct remote_ue *ue, enum gtp_side side,
                      const struct gtp_message *letter)
{
    bool is_sgw = side == SGW_ON_S11 || side == SGW_ON_S5;
    struct gtp_end end = {side, is_sgw ? letter->from.teid % 2 : 0,
                          is_on_s5(side) ? letter->lbi : 0};
    const struct gtp_link *link = link_for(step, &ue->gtp, end, letter);
    struct gtp_note note = {end, link ? link->teid : 0, *letter};
    struct gtp_transaction *trigger = gtp_trigger_of(&ue->gtp, side, letter);
    struct gtpv2_session_message wire = {
        .envelope.header = {.type = letter->type,
                            .teid = letter->to.teid,
                            .sequence = trigger ? trigger->sequence : 0}};
    uint8_t buffer[GTPV2_MAX_SIZE];
    struct writer writer = WRITER_OF(buffer);

    gtp_request_to_wire(step, side, letter, &wire);
    if (link && (introduces_sender(letter) || confirms_sender(step, link, letter)))
        wire.sender = gtp_own_fteid(step, side, link->teid);
    if (letter->type == GTP_CREATE_SESSION_REQUEST && side == MME_ON_S11)
        wire.pgw = pgw_to_ask(step, &ue->gtp, letter);
    if (!gtpv2_reply_type(letter->type)) {
        wire.envelope.header.sequence = step_random(step) % GTPV2_COMMAND_BIT;
        gtpv2_session_write(&writer, &wire);
        gtp_send_unasked(step, &letter->to, written(&writer));
        return;
    }
    gtpv2_session_write(&writer, &wire);
    if ((introduces_sender(letter) && !link) || !gtp_ask(step, ue, &note, trigger, &writer))
        fall_silent(step, &note, GTP_NO_RESOURCES);
}

void gtp_take_answer(struct step *step, struct gtp_ue *gtp, const struct gtp_note *note,
                     const struct gtp_arrival *answer)
{
    struct gtp_message response = response_to(note, 0);
    struct gtp_link *link = gtp_link_at(gtp, note->teid);
    struct gtpv2_session_message wire;
    struct gtpv2_cause fault;

    if (!answer) {
        fall_silent(step, note, GTP_PEER_NOT_RESPONDING);
    } else if (is_bearer_request(answer->packet.header.type)) {
        if (!gtp_repeats(step, gtp, answer))
            gtp_take_request(step, gtp, answer);
    } else if (!gtpv2_session_read(&answer->packet, &wire, &fault) ||
               !gtp_response_from_wire(step, note->end.side, &note->letter, &wire, &response)) {
        gtp_count_fault(step, answer, &fault);
        fall_silent(step, note, GTP_INVALID_REPLY);
    } else {
        if (link && note->end.side == MME_ON_S11 && response.type == GTP_CREATE_SESSION_RESPONSE &&
            gtp_accepted(response.cause))
            gtp_link_set_peer(step, link, &response.from);
        response.piggybacks = answer->packet.header.piggyback;
        gtp_deliver(step, note->end.side, &response);
    }
}
