/* A local function's response on S11 or S5: which request it is for, and the reply that it makes.
 */
#include "workers/remote/gtp/internal.h"

COUNTER(gtp_requests_abandoned, "GTP-C requests that no procedure answered in time");

static struct gtp_parts parts_of(const struct gtp_transaction *transaction)
{
    struct gtp_parts parts;

    schema_read(transaction->parts, &gtp_parts_schema, &parts);
    return parts;
}

/* The unanswered part that a letter is about, or NULL. */
static struct gtp_part *part_for(struct gtp_parts *parts, const struct gtp_message *letter)
{
    uint8_t ebi = letter->type == GTP_DELETE_SESSION_RESPONSE ? letter->lbi : letter->ebi;

    FOR_EACH (part, parts->items)
        if (part->is_used && !part->cause &&
            (part->reference ? part->reference == letter->reference : part->ebi == ebi))
            return part;
    return NULL;
}

static bool has_part_for(const struct gtp_transaction *transaction,
                         const struct gtp_message *letter)
{
    struct gtp_parts parts = parts_of(transaction);

    return part_for(&parts, letter) != NULL;
}

static bool concerns(struct gtp_ue *gtp, const struct gtp_transaction *transaction,
                     const struct gtp_message *letter)
{
    const struct gtp_link *link = gtp_link_at(gtp, transaction->teid);
    uint8_t lbi = link && link->end.lbi ? link->end.lbi : transaction->lbi;

    if (!gtpv2_answers(letter->type, transaction->type) ||
        (link && link->end.sgw != letter->from.teid) || (lbi && letter->lbi && lbi != letter->lbi))
        return false;
    switch (transaction->type) {
    case GTP_CREATE_SESSION_REQUEST:
        return letter->reference == transaction->reference;
    case GTP_BEARER_RESOURCE_COMMAND:
        return letter->pti == transaction->pti;
    case GTP_MODIFY_BEARER_COMMAND:
        return letter->type == GTP_MODIFY_BEARER_FAILURE || (!letter->pti && letter->ebi == lbi);
    case GTP_DELETE_BEARER_COMMAND:
        return letter->type != GTP_UPDATE_BEARER_REQUEST && has_part_for(transaction, letter);
    default:
        return !gtp_is_split(transaction->type) || has_part_for(transaction, letter);
    }
}

/* The oldest, since a function answers like requests in their order. */
static struct gtp_transaction *answered_by(struct gtp_ue *gtp, enum gtp_side side,
                                           const struct gtp_message *letter)
{
    struct gtp_transaction *oldest = NULL;

    FOR_EACH (transaction, gtp->transactions)
        if (gtp_is_open(transaction, side, &letter->to) && concerns(gtp, transaction, letter) &&
            (!oldest || transaction->began_ms < oldest->began_ms))
            oldest = transaction;
    return oldest;
}

struct gtp_transaction *gtp_trigger_of(struct gtp_ue *gtp, enum gtp_side side,
                                       const struct gtp_message *request)
{
    return is_bearer_request(request->type) ? answered_by(gtp, side, request) : NULL;
}

static void reply(struct step *step, struct gtp_transaction *transaction,
                  struct gtpv2_session_message *wire)
{
    uint8_t buffer[GTPV2_MAX_SIZE];
    struct writer writer = WRITER_OF(buffer);

    wire->envelope.header = gtp_reply_header(transaction);
    wire->imsi = subject_is_imsi(step->subject) && !is_equipment(step->subject) ? step->subject : 0;
    wire->lbi = transaction->lbi;
    wire->pti = transaction->pti;
    gtpv2_session_write(&writer, wire);
    if (writer.failed)
        gtp_close_with(step, transaction, GTP_SYSTEM_FAILURE);
    else
        gtp_close(step, transaction, written(&writer));
}

static void add_verdict(const struct gtp_transaction *transaction, const struct gtp_part *part,
                        struct gtpv2_session_message *wire)
{
    struct gtpv2_bearer *bearer = gtpv2_bearer_add(&wire->bearers, part->ebi);

    bearer->cause.value = part->cause;
    *(is_on_s5(transaction->side) ? &bearer->sgw_s5u : &bearer->enb) = part->ours;
    *(is_on_s5(transaction->side) ? &bearer->pgw : &bearer->sgw_s1u) = part->theirs;
}

/* Replies once every part is answered. The UE is where the last answer, if any, says. */
static void join(struct step *step, struct gtp_transaction *transaction,
                 const struct gtp_parts *parts, const struct gtp_message *last)
{
    struct gtpv2_session_message wire = {0};
    bool names_bearers = transaction->type != GTP_DELETE_SESSION_REQUEST &&
                         !(transaction->type == GTP_DELETE_BEARER_REQUEST && transaction->lbi);
    bool any_accepted = false;
    uint8_t refusal = 0;

    FOR_EACH (part, parts->items) {
        if (!part->is_used)
            continue;
        if (!part->cause) {
            transaction->parts = step_pack(step, &gtp_parts_schema, parts);
            return;
        }
        if (gtp_accepted(part->cause))
            any_accepted = true;
        else if (!refusal)
            refusal = part->cause;
        if (names_bearers)
            add_verdict(transaction, part, &wire);
    }
    if (any_accepted)
        wire.envelope.cause.value =
            refusal && names_bearers ? GTP_ACCEPTED_PARTIALLY : GTP_ACCEPTED;
    else
        wire.envelope.cause.value = refusal;
    if (last)
        gtp_whereabouts_to_wire(last, &wire);
    reply(step, transaction, &wire);
}

static void answer_part(struct step *step, struct gtp_transaction *transaction,
                        const struct gtp_message *letter)
{
    struct gtp_parts parts = parts_of(transaction);
    struct gtp_part *part = part_for(&parts, letter);

    part->cause = letter->cause ? letter->cause : GTP_ACCEPTED;
    if (letter->type == GTP_CREATE_BEARER_RESPONSE && gtp_accepted(part->cause)) {
        part->ebi = letter->ebi;
        part->ours = letter->tunnel;
    }
    join(step, transaction, &parts, letter);
}

/* On S11 the MME is told both gateways' F-TEIDs, and gets back the P-GW's tunnels that it named. */
static void introduce(struct step *step, struct gtp_ue *gtp,
                      const struct gtp_transaction *transaction, const struct gtp_message *letter,
                      struct gtpv2_session_message *wire)
{
    struct gtp_parts parts = parts_of(transaction);

    if (transaction->side == PGW_ON_S5) {
        wire->pgw = gtp_own_fteid(step, PGW_ON_S5, transaction->teid);
        return;
    }
    wire->sender = gtp_own_fteid(step, SGW_ON_S11, transaction->teid);
    if (!letter->relocates)
        wire->pgw = gtp_gateway_to_wire(step, gtp, (struct gtp_end){PGW_ON_S5, .lbi = letter->lbi},
                                        &letter->pgw);
    FOR_EACH (part, parts.items)
        for (size_t i = 0; i < wire->bearers.count; i++)
            if (part->is_used && part->ebi == wire->bearers.items[i].ebi)
                wire->bearers.items[i].pgw = part->theirs;
}

static void answer_whole(struct step *step, struct gtp_ue *gtp, struct gtp_transaction *transaction,
                         const struct gtp_message *letter)
{
    struct gtpv2_session_message wire = {0};

    gtp_response_to_wire(transaction->side, letter, &wire);
    if (gtp_accepted(wire.envelope.cause.value)) {
        if (letter->type == GTP_CREATE_SESSION_RESPONSE)
            introduce(step, gtp, transaction, letter, &wire);
        /* They are only marked: the MME goes on to send a Delete Bearer Command (7.2.7). */
        for (unsigned ebi = EBI_FIRST; ebi <= EBI_LAST; ebi++)
            if (transaction->removed & ebi_bit(ebi))
                wire.removals.items[wire.removals.count++] =
                    (struct gtpv2_removal){ebi, .cause.value = GTP_ACCEPTED};
    }
    reply(step, transaction, &wire);
}

void gtp_send_response(struct step *step, struct gtp_ue *gtp, enum gtp_side side,
                       const struct gtp_message *letter)
{
    struct gtp_transaction *transaction = answered_by(gtp, side, letter);

    if (!transaction)
        step_note(step, LOG_DEBUG, "%s answers no open request", gtpv2_name(letter->type));
    else if (gtp_is_split(transaction->type))
        answer_part(step, transaction, letter);
    else
        answer_whole(step, gtp, transaction, letter);
}

void gtp_give_up(struct step *step, struct gtp_transaction *transaction)
{
    struct gtp_parts parts = parts_of(transaction);

    step_count(step, &gtp_requests_abandoned);
    step_note(step, LOG_INFO, "%s got no answer in time", gtpv2_name(transaction->type));
    if (transaction->side == MME_ON_S10) {
        gtp_close_with(step, transaction, GTP_SYSTEM_FAILURE);
    } else if (gtp_is_split(transaction->type)) {
        FOR_EACH (part, parts.items)
            part->cause = part->cause ? part->cause : GTP_SYSTEM_FAILURE;
        join(step, transaction, &parts, NULL);
    } else {
        reply(step, transaction,
              &(struct gtpv2_session_message){.envelope.cause.value = GTP_SYSTEM_FAILURE});
    }
}
