/* S10: between this core's MME and another (TS 29.274 7.3). */
#include "common/wire/gtpv2/mobility.h"
#include "workers/remote/gtp/internal.h"

static const struct gtp_end s10_end = {.side = MME_ON_S10};

static bool succeeds(const struct gtpv2_mobility_message *wire)
{
    return gtpv2_is_initial(wire->envelope.header.type) || gtp_accepted(wire->envelope.cause.value);
}

/* The messages that give a peer the TEID for what follows. */
static bool introduces_sender(const struct gtpv2_mobility_message *wire)
{
    uint8_t type = wire->envelope.header.type;

    return succeeds(wire) &&
           (type == S10_CONTEXT_REQUEST || type == S10_CONTEXT_RESPONSE ||
            type == S10_FORWARD_RELOCATION_REQUEST || type == S10_FORWARD_RELOCATION_RESPONSE);
}

static void put_bearers(const struct s10_message *letter, bool from_sgw,
                        struct gtpv2_mobility_message *wire)
{
    for (size_t i = 0; i < letter->bearers.count; i++) {
        const struct gtp_bearer *item = &letter->bearers.items[i];
        struct gtpv2_bearer *bearer = gtpv2_bearer_add(&wire->bearers, item->ebi);

        *(from_sgw ? &bearer->sgw_downlink : &bearer->enb_downlink) = item->forward_downlink;
        *(from_sgw ? &bearer->sgw_uplink : &bearer->enb_uplink) = item->forward_uplink;
    }
}

/* A message has only those of these that its table names. `request` may be NULL. */
static void to_wire(struct step *step, struct gtp_ue *gtp, const struct s10_message *letter,
                    const struct gtp_transaction *request, struct gtpv2_mobility_message *wire)
{
    struct plmn selected = letter->target.tai.plmn;

    wire->envelope.cause.value = letter->cause ? letter->cause : GTP_ACCEPTED;
    wire->imsi = letter->imsi;
    wire->radio_cause = letter->has_radio_cause ? letter->radio_cause : S1AP_CAUSE_NONE;
    if (!succeeds(wire))
        return;
    wire->flags = (letter->validated ? GTPV2_UE_VALIDATED : 0) |
                  (letter->direct_forwarding ? GTPV2_DIRECT_FORWARDING : 0) |
                  (letter->data_waits ? GTPV2_BUFFERED_DATA_WAITING : 0) |
                  (letter->sgw_changes ? GTPV2_SGW_CHANGE : 0);
    wire->guti = letter->guti;
    wire->csg = letter->csg;
    wire->csg_membership = letter->csg_membership;
    wire->attach_request = wire->tau_request = letter->nas;
    wire->rat_type = GTPV2_RAT_EUTRAN;
    wire->plmn = selected.mnc_digits ? selected : step->config->plmn;
    wire->target = letter->target;
    wire->container = letter->container;
    put_bearers(letter, letter->sgw_changes && request && !request->forwards_directly, wire);
    if (letter->context)
        s10_context_to_wire(step, gtp, letter->context, wire);
}

/* In a shared cell the eNodeB's own PLMN need not be the UE's. */
static struct s1ap_target target_of(const struct gtpv2_mobility_message *wire)
{
    struct s1ap_target target = wire->target;

    if (wire->plmn.mnc_digits)
        target.tai.plmn = wire->plmn;
    return target;
}

static struct s10_message from_wire(struct step *step, const struct gtpv2_mobility_message *wire,
                                    const struct tunnel *from)
{
    bool names_sender = tunnel_is_set(&wire->sender.tunnel);

    return (struct s10_message){
        .type = wire->envelope.header.type,
        .cause = wire->envelope.cause.value,
        .from = names_sender ? gtp_peer_from_wire(step, &wire->sender) : *from,
        .imsi = wire->imsi,
        .guti = wire->guti,
        .nas = wire->tau_request.size ? wire->tau_request : wire->attach_request,
        .validated = wire->flags & GTPV2_UE_VALIDATED,
        .context = succeeds(wire) ? s10_context_from_wire(step, wire) : NULL,
        .target = target_of(wire),
        .csg = wire->csg,
        .csg_membership = wire->csg_membership,
        .container = wire->container,
        .has_radio_cause = wire->radio_cause != S1AP_CAUSE_NONE,
        .radio_cause = wire->radio_cause,
        .direct_forwarding = wire->flags & GTPV2_DIRECT_FORWARDING,
        .data_waits = wire->flags & GTPV2_BUFFERED_DATA_WAITING,
        .sgw_changes = wire->flags & GTPV2_SGW_CHANGE,
        .bearers = gtp_bearers_from_wire(step, &wire->bearers),
    };
}

/* Of the conditional elements, those that no procedure can do without (7.7.6). */
static struct gtpv2_cause check(const struct gtpv2_mobility_message *wire)
{
    uint8_t type = wire->envelope.header.type;
    bool relocates = type == S10_FORWARD_RELOCATION_REQUEST;
    bool transfers = relocates || type == S10_CONTEXT_RESPONSE;
    const struct {
        bool is_needed;
        bool is_there;
        uint8_t type;
        uint8_t instance;
    } needs[] = {
        {transfers || type == S10_IDENTIFICATION_RESPONSE, wire->imsi, GTPV2_IE_IMSI, 0},
        {type == S10_IDENTIFICATION_REQUEST || (type == S10_CONTEXT_REQUEST && !wire->imsi),
         wire->guti.plmn.mnc_digits, GTPV2_IE_GUTI, 0},
        {introduces_sender(wire), tunnel_is_set(&wire->sender.tunnel), GTPV2_IE_FTEID, 0},
        {transfers, wire->mm.present, GTPV2_IE_MM_CONTEXT, 0},
        {relocates, wire->pdns.count, GTPV2_IE_PDN_CONNECTION, 0},
        {wire->pdns.count, tunnel_is_set(&wire->sgw.tunnel), GTPV2_IE_FTEID, 1},
        {relocates || type == S10_FORWARD_RELOCATION_RESPONSE ||
             type == S10_FORWARD_ACCESS_CONTEXT_NOTIFICATION,
         wire->container.size, GTPV2_IE_CONTAINER, 0},
        {relocates, wire->target.enb.plmn.mnc_digits, GTPV2_IE_TARGET, 0},
    };

    FOR_EACH (need, needs)
        if (succeeds(wire) && need->is_needed && !need->is_there)
            return (struct gtpv2_cause){GTPV2_CONDITIONAL_IE_MISSING, .offending_type = need->type,
                                        .offending_instance = need->instance};
    return (struct gtpv2_cause){0};
}

/* Its value is 0 if the message is sound. */
static struct gtpv2_cause read_checked(const struct gtp_arrival *arrival,
                                       struct gtpv2_mobility_message *wire)
{
    struct gtpv2_cause fault;

    return gtpv2_mobility_read(&arrival->packet, wire, &fault) ? check(wire) : fault;
}

static void fall_silent(struct step *step, const struct gtp_note *note, enum gtp_cause cause)
{
    s10_send(step, &(struct s10_message){.type = gtpv2_reply_type(note->letter.type),
                                         .cause = cause,
                                         .from = note->letter.to,
                                         .reference = note->letter.reference,
                                         .silent = true});
}

static struct gtp_transaction *answered_by(struct gtp_ue *gtp, const struct s10_message *letter)
{
    struct gtp_transaction *oldest = NULL;

    FOR_EACH (transaction, gtp->transactions)
        if (gtp_is_open(transaction, MME_ON_S10, &letter->to) &&
            gtpv2_answers(letter->type, transaction->type) &&
            (!oldest || transaction->began_ms < oldest->began_ms))
            oldest = transaction;
    return oldest;
}

/* A stranger claims no TEID. Its own is from block 0, which nobody has, and only gets a response.
 */
static uint32_t own_teid(struct step *step, struct gtp_ue *gtp, const struct tunnel *peer)
{
    struct gtp_link *link = gtp_link_get(step, gtp, s10_end, peer);

    if (!link)
        return teid_make(step->identifiers, step->subject, 0, 0);
    link->used_ms = step->now_ms;
    gtp_link_set_peer(step, link, peer);
    return link->teid;
}

void s10_send_letter(struct step *step, struct remote_ue *ue, const struct s10_message *letter)
{
    struct gtp_transaction *request = answered_by(&ue->gtp, letter);
    struct gtpv2_mobility_message wire = {
        .envelope.header = {.type = letter->type, .teid = letter->to.teid}};
    uint8_t buffer[GTPV2_MAX_SIZE];
    struct writer writer = WRITER_OF(buffer);

    if (request) {
        wire.envelope.header = gtp_reply_header(request);
    } else if (!gtpv2_is_initial(letter->type)) {
        step_note(step, LOG_DEBUG, "%s answers no open request", gtpv2_name(letter->type));
        return;
    }
    to_wire(step, &ue->gtp, letter, request, &wire);
    if (introduces_sender(&wire))
        wire.sender = gtp_own_fteid(step, MME_ON_S10, own_teid(step, &ue->gtp, &letter->to));
    gtpv2_mobility_write(&writer, &wire);

    struct gtp_note note = {s10_end, wire.sender.tunnel.teid,
                            .letter = {.type = (enum gtp_type)letter->type,
                                       .to = letter->to,
                                       .reference = letter->reference}};

    if (gtpv2_reply_type(letter->type) && succeeds(&wire)) {
        if (!gtp_ask(step, ue, &note, request, &writer))
            fall_silent(step, &note, GTP_NO_RESOURCES);
    } else if (writer.failed) {
        gtp_close_with(step, request, GTP_SYSTEM_FAILURE);
    } else {
        gtp_close(step, request, written(&writer));
    }
}

void s10_take_answer(struct step *step, struct gtp_ue *gtp, const struct gtp_note *note,
                     const struct gtp_arrival *answer)
{
    if (!answer) {
        fall_silent(step, note, GTP_PEER_NOT_RESPONDING);
        return;
    }

    struct gtpv2_mobility_message wire;
    struct gtpv2_cause fault = read_checked(answer, &wire);
    bool awaits_acknowledge = answer->packet.header.type == S10_CONTEXT_RESPONSE && succeeds(&wire);
    struct gtp_link *link = gtp_link_at(gtp, note->teid);

    if (fault.value) {
        if (awaits_acknowledge)
            gtp_reject(step, answer, wire.sender.tunnel.teid, &fault);
        else
            gtp_count_fault(step, answer, &fault);
        fall_silent(step, note, GTP_INVALID_REPLY);
        return;
    }

    struct s10_message letter = from_wire(step, &wire, &note->letter.to);

    letter.reference = note->letter.reference;
    if (link && succeeds(&wire))
        gtp_link_set_peer(step, link, &letter.from);
    if (awaits_acknowledge && !gtp_open(step, gtp, answer, MME_ON_S10, &letter.from))
        fall_silent(step, note, GTP_NO_RESOURCES);
    else
        s10_send(step, &letter);
}

/* 5.5.2 */
static bool may_come_unaddressed(uint8_t type)
{
    return type == S10_IDENTIFICATION_REQUEST || type == S10_CONTEXT_REQUEST ||
           type == S10_FORWARD_RELOCATION_REQUEST || type == S10_RELOCATION_CANCEL_REQUEST;
}

void s10_take_request(struct step *step, struct gtp_ue *gtp, const struct gtp_arrival *arrival)
{
    const struct gtpv2_header *header = &arrival->packet.header;
    struct tunnel from = {.address = arrival->source.address};
    struct gtp_link *link = gtp_link_at(gtp, header->teid);
    struct gtpv2_mobility_message wire;
    struct gtpv2_cause fault = read_checked(arrival, &wire);

    if (header->teid ? !link || link->end.side != MME_ON_S10
                     : !may_come_unaddressed(header->type)) {
        gtp_reject(step, arrival, 0, &(struct gtpv2_cause){.value = GTP_CONTEXT_NOT_FOUND});
        return;
    }
    if (!config_runs(step->config, FUNCTION_MME))
        fault = (struct gtpv2_cause){.value = GTP_SERVICE_NOT_SUPPORTED};
    else if (!fault.value && wire.imsi && wire.imsi != step->subject)
        fault = (struct gtpv2_cause){GTPV2_MANDATORY_IE_INCORRECT, .offending_type = GTPV2_IE_IMSI};

    struct s10_message letter = from_wire(step, &wire, link ? &link->peer : &from);

    if (fault.value) {
        gtp_reject(step, arrival, letter.from.teid, &fault);
        return;
    }

    struct gtp_transaction *transaction = gtp_open(step, gtp, arrival, MME_ON_S10, &letter.from);

    if (!transaction)
        return;
    transaction->forwards_directly = letter.direct_forwarding;
    if (link)
        link->used_ms = step->now_ms;
    s10_send(step, &letter);
}
