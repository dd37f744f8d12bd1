/* A peer's request on S11 or S5: whom it is for, whether it is sound, and the letters it becomes.
 */
#include "workers/gateway.h"
#include "workers/remote/gtp/internal.h"

#define AT(side) (1U << (side))

/* Who is sent each request. On any other link it is dropped (TS 29.274 7.7.5). */
static const uint8_t receivers[UINT8_MAX + 1] = {
    [GTP_CREATE_SESSION_REQUEST] = AT(SGW_ON_S11) | AT(PGW_ON_S5),
    [GTP_MODIFY_BEARER_REQUEST] = AT(SGW_ON_S11) | AT(PGW_ON_S5),
    [GTP_DELETE_SESSION_REQUEST] = AT(SGW_ON_S11) | AT(PGW_ON_S5),
    [GTP_CHANGE_NOTIFICATION_REQUEST] = AT(SGW_ON_S11) | AT(PGW_ON_S5),
    [GTP_MODIFY_BEARER_COMMAND] = AT(SGW_ON_S11) | AT(PGW_ON_S5),
    [GTP_DELETE_BEARER_COMMAND] = AT(SGW_ON_S11) | AT(PGW_ON_S5),
    [GTP_BEARER_RESOURCE_COMMAND] = AT(SGW_ON_S11) | AT(PGW_ON_S5),
    [GTP_DOWNLINK_DATA_NOTIFICATION_FAILURE] = AT(SGW_ON_S11),
    [GTP_TRACE_ACTIVATION] = AT(SGW_ON_S11) | AT(PGW_ON_S5),
    [GTP_TRACE_DEACTIVATION] = AT(SGW_ON_S11) | AT(PGW_ON_S5),
    [GTP_CREATE_BEARER_REQUEST] = AT(MME_ON_S11) | AT(SGW_ON_S5),
    [GTP_UPDATE_BEARER_REQUEST] = AT(MME_ON_S11) | AT(SGW_ON_S5),
    [GTP_DELETE_BEARER_REQUEST] = AT(MME_ON_S11) | AT(SGW_ON_S5),
    [GTP_CREATE_FORWARDING_REQUEST] = AT(SGW_ON_S11),
    [GTP_DELETE_FORWARDING_REQUEST] = AT(SGW_ON_S11),
    [GTP_RELEASE_ACCESS_BEARERS_REQUEST] = AT(SGW_ON_S11),
    [GTP_DOWNLINK_DATA_NOTIFICATION] = AT(MME_ON_S11),
};

bool gtp_is_split(unsigned type)
{
    return is_bearer_request(type) || type == GTP_DELETE_BEARER_COMMAND ||
           type == GTP_DELETE_SESSION_REQUEST;
}

static uint8_t next_reference(struct gtp_ue *gtp)
{
    gtp->last_reference = gtp->last_reference % UINT8_MAX + 1;
    return gtp->last_reference;
}

/* An MME may ask for several sessions before it has the S-GW's TEID. */
static struct gtp_link *new_sgw_link(struct step *step, struct gtp_ue *gtp,
                                     const struct gtp_message *request)
{
    struct gtp_link *links[LOCAL_SGWS];

    for (unsigned sgw = 0; sgw < LOCAL_SGWS; sgw++) {
        links[sgw] = gtp_link_find(gtp, (struct gtp_end){SGW_ON_S11, .sgw = sgw}, &request->from);
        if (links[sgw] && same_tunnel(&links[sgw]->peer, &request->from) &&
            !(links[sgw]->lbis & ebi_bit(request->lbi)))
            return links[sgw];
    }
    if (request->relocates && links[0])
        return links[1] ? NULL : gtp_link_renew(step, gtp, (struct gtp_end){SGW_ON_S11, .sgw = 1});
    /* An MME that starts afresh has forgotten the UE's other sessions too. */
    FOR_EACH (link, links)
        if (!request->relocates && *link && same_node(&(*link)->peer, &request->from))
            gtp_deliver(step, SGW_ON_S11,
                        &(struct gtp_message){.type = GTP_PEER_RESTARTED, .from = (*link)->peer});
    return gtp_link_renew(step, gtp, (struct gtp_end){.side = SGW_ON_S11});
}

/* The link of a Create Session Request, which came on `link` or with TEID 0. */
static struct gtp_link *session_link(struct step *step, struct gtp_ue *gtp, enum gtp_side side,
                                     struct gtp_link *link, const struct gtp_message *request)
{
    if (side == PGW_ON_S5)
        link = gtp_link_renew(step, gtp, (struct gtp_end){PGW_ON_S5, .lbi = request->lbi});
    else if (!link)
        link = new_sgw_link(step, gtp, request);
    if (link) {
        link->lbis |= ebi_bit(request->lbi);
        gtp_link_set_peer(step, link, &request->from);
    }
    return link;
}

static void post(struct step *step, const struct gtp_link *link, struct gtp_message *letter)
{
    letter->to = (struct tunnel){.teid = link->end.sgw};
    if (is_on_s5(link->end.side))
        letter->lbi = link->end.lbi;
    gtp_deliver(step, link->end.side, letter);
}

/* Without an LBI, an MME that has moved the UE to another S-GW means every session (7.2.9.1). */
static void split_sessions(struct step *step, const struct gtp_link *link,
                           struct gtp_message letter, struct gtp_parts *parts)
{
    uint8_t named = is_on_s5(link->end.side) ? link->end.lbi : letter.lbi;

    for (letter.lbi = EBI_FIRST; letter.lbi <= EBI_LAST; letter.lbi++) {
        if (named && named != letter.lbi)
            continue;
        parts->items[letter.lbi - EBI_FIRST] = (struct gtp_part){true, .ebi = letter.lbi};
        post(step, link, &letter);
    }
}

static void split_bearers(struct step *step, struct gtp_ue *gtp, const struct gtp_link *link,
                          const struct gtpv2_session_message *wire, const struct tunnel *from,
                          struct gtp_parts *parts)
{
    bool whole_session = wire->envelope.header.type == GTP_DELETE_BEARER_REQUEST && wire->lbi;

    for (size_t i = 0; i < (whole_session ? 1 : wire->bearers.count); i++) {
        struct gtp_message letter = {.from = *from};

        gtp_request_from_wire(step, link->end.side, wire, i, &letter);
        if (letter.type == GTP_CREATE_BEARER_REQUEST)
            letter.reference = next_reference(gtp);
        parts->items[i] =
            (struct gtp_part){true, letter.ebi, letter.reference, .theirs = letter.tunnel};
        post(step, link, &letter);
    }
}

static void post_letters(struct step *step, struct gtp_ue *gtp, const struct gtp_link *link,
                         const struct gtpv2_session_message *wire, struct gtp_message *letter,
                         struct gtp_transaction *transaction)
{
    struct gtp_parts parts = {0};

    if (letter->type == GTP_CREATE_SESSION_REQUEST) {
        letter->reference = transaction->reference = next_reference(gtp);
        transaction->may_carry = letter->piggybacks && !letter->relocates;
        for (size_t i = 0; i < letter->bearers.count; i++)
            parts.items[i] = (struct gtp_part){true, letter->bearers.items[i].ebi,
                                               .theirs = letter->bearers.items[i].pgw};
    }
    for (size_t i = 0; i < wire->removals.count; i++)
        transaction->removed |= ebi_bit(wire->removals.items[i].ebi);
    transaction->teid = link->teid;
    transaction->lbi = letter->lbi;
    transaction->pti = letter->pti;
    if (letter->type == GTP_DELETE_SESSION_REQUEST)
        split_sessions(step, link, *letter, &parts);
    else if (gtp_is_split(letter->type))
        split_bearers(step, gtp, link, wire, &letter->from, &parts);
    else
        post(step, link, letter);
    transaction->parts = step_pack(step, &gtp_parts_schema, &parts);
}

static void admit(struct step *step, struct gtp_ue *gtp, const struct gtp_arrival *arrival,
                  enum gtp_side side, const struct gtpv2_session_message *wire,
                  const struct tunnel *from)
{
    struct gtp_link *link = gtp_link_at(gtp, arrival->packet.header.teid);
    struct gtp_message letter = {.from = *from};
    bool is_another =
        link && tunnel_is_set(&wire->sender.tunnel) && !same_tunnel(from, &link->peer);
    struct gtp_transaction *transaction;

    gtp_request_from_wire(step, side, wire, 0, &letter);
    if (letter.type == GTP_CREATE_SESSION_REQUEST)
        link = session_link(step, gtp, side, link, &letter);
    if (letter.type == GTP_MODIFY_BEARER_REQUEST)
        letter.relocates = is_another;

    if (!link)
        gtp_reject(step, arrival, from->teid, &(struct gtpv2_cause){.value = GTPV2_NO_RESOURCES});
    else if (letter.type == GTP_DELETE_SESSION_REQUEST && is_another)
        gtp_reject(step, arrival, from->teid, &(struct gtpv2_cause){.value = GTPV2_INVALID_PEER});
    else if (!gtpv2_reply_type(letter.type))
        post(step, link, &letter);
    else if ((transaction = gtp_open(step, gtp, arrival, side, from)))
        post_letters(step, gtp, link, wire, &letter, transaction);
}

void gtp_take_request(struct step *step, struct gtp_ue *gtp, const struct gtp_arrival *arrival)
{
    const struct gtpv2_header *header = &arrival->packet.header;
    const struct gtp_link *link = gtp_link_at(gtp, header->teid);
    struct gtpv2_session_message wire;
    struct gtpv2_cause fault;

    if (!link && (header->teid || header->type != GTP_CREATE_SESSION_REQUEST)) {
        gtp_reject(step, arrival, 0, &(struct gtpv2_cause){.value = GTPV2_CONTEXT_NOT_FOUND});
        return;
    }
    if (link && !(receivers[header->type] & AT(link->end.side))) {
        step_note(step, LOG_INFO, "%s from %s is not for that interface", gtpv2_name(header->type),
                  ip_text(&arrival->source.address).text);
        return;
    }

    bool is_sound = gtpv2_session_read(&arrival->packet, &wire, &fault);
    enum gtp_side first_side = wire.sender.interface == GTPV2_S11_MME ? SGW_ON_S11 : PGW_ON_S5;
    enum gtp_side side = link ? link->end.side : first_side;
    struct tunnel from = link && !tunnel_is_set(&wire.sender.tunnel)
                             ? gtp_link_sender(link, &arrival->source)
                             : gtp_peer_from_wire(step, &wire.sender);

    if (is_sound)
        fault = gtp_check_request(step, side, &wire);
    if (fault.value)
        gtp_reject(step, arrival, from.teid, &fault);
    else
        admit(step, gtp, arrival, side, &wire, &from);
}
