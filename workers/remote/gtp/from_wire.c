/*
 * From the elements of S11 or S5 to a letter, with the checks of conditional elements (TS 29.274
 * 7.7.6). `side` is that of the local function, and its letter comes with `to` and `from` set.
 */
#include "workers/remote/gtp/internal.h"

static const struct gtpv2_bearer *bearer_named(const struct gtpv2_bearers *bearers, uint8_t ebi)
{
    for (size_t i = 0; i < bearers->count; i++)
        if (bearers->items[i].ebi == ebi)
            return &bearers->items[i];
    return NULL;
}

static struct tunnel either(struct tunnel first, struct tunnel second)
{
    return tunnel_is_set(&first) ? first : second;
}

/* The sender's end of the bearer. */
static struct tunnel their_tunnel(enum gtp_side side, const struct gtpv2_bearer *bearer)
{
    if (is_on_s5(side))
        return side == SGW_ON_S5 ? bearer->pgw : bearer->sgw_s5u;
    return side == MME_ON_S11 ? bearer->sgw_s1u : bearer->enb;
}

/* Only a session that exists already has tunnels at its P-GW. */
static bool session_relocates(enum gtp_side side, const struct gtpv2_session_message *wire)
{
    return side == SGW_ON_S11 && tunnel_is_set(&wire->bearers.items[0].pgw);
}

static uint8_t session_lbi(const struct gtpv2_session_message *wire)
{
    return wire->lbi ? wire->lbi : wire->bearers.items[0].ebi;
}

static struct gtpv2_cause fault(uint8_t cause, uint8_t type, uint8_t instance, bool in_bearer)
{
    return (struct gtpv2_cause){cause, .in_bearer = in_bearer, .offending_type = type,
                                .offending_instance = instance};
}

static struct gtpv2_cause missing(uint8_t type, uint8_t instance, bool in_bearer)
{
    return fault(GTPV2_CONDITIONAL_IE_MISSING, type, instance, in_bearer);
}

static struct gtpv2_cause check_session(const struct step *step, enum gtp_side side,
                                        const struct gtpv2_session_message *wire)
{
    const struct gtpv2_bearer *first = bearer_named(&wire->bearers, session_lbi(wire));
    struct tunnel pgw =
        side == PGW_ON_S5 ? (struct tunnel){0} : gtp_gateway_from_wire(step, &wire->pgw);
    uint8_t pdn_type = wire->pdn_type ? wire->pdn_type : wire->paa.pdn_type;

    if (side == SGW_ON_S11 && !tunnel_is_set(&wire->pgw.tunnel))
        return missing(GTPV2_IE_FTEID, 1, false);
    if ((side == SGW_ON_S11 && !config_runs(step->config, FUNCTION_SGW)) ||
        (is_local(&pgw) && !config_runs(step->config, FUNCTION_PGW)) || wire->flags & GTPV2_PMIP)
        return fault(GTPV2_SERVICE_NOT_SUPPORTED, 0, 0, false);
    if (!wire->imsi && !wire->envelope.header.teid && !is_equipment(step->subject))
        return missing(GTPV2_IE_IMSI, 0, false);
    if (wire->imsi && wire->imsi != step->subject && !is_equipment(step->subject))
        return fault(GTPV2_MANDATORY_IE_INCORRECT, GTPV2_IE_IMSI, 0, false);
    if (!first)
        return fault(GTPV2_MANDATORY_IE_INCORRECT, GTPV2_IE_EBI, 0, false);
    if (side == PGW_ON_S5 && !tunnel_is_set(&first->sgw_s5u))
        return missing(GTPV2_IE_FTEID, 2, true);
    if (!pdn_type && !session_relocates(side, wire))
        return missing(GTPV2_IE_PDN_TYPE, 0, false);
    return fault(pdn_type > PDN_IPV4V6 ? GTP_PDN_TYPE_NOT_SUPPORTED : 0, 0, 0, false);
}

static struct gtpv2_cause check_bearers(enum gtp_side side,
                                        const struct gtpv2_session_message *wire)
{
    bool are_new = wire->envelope.header.type == GTP_CREATE_BEARER_REQUEST;
    bool relocate =
        wire->envelope.header.type == GTP_CREATE_SESSION_REQUEST && session_relocates(side, wire);

    for (size_t i = 0; i < wire->bearers.count; i++) {
        const struct gtpv2_bearer *bearer = &wire->bearers.items[i];
        struct tunnel tunnel = their_tunnel(side, bearer);

        if (are_new && !tunnel_is_set(&tunnel))
            return missing(GTPV2_IE_FTEID, is_on_s5(side), true);
        if (relocate && !tunnel_is_set(&bearer->pgw))
            return missing(GTPV2_IE_FTEID, 3, true);
        if (!are_new && (!bearer->ebi || bearer_named(&wire->bearers, bearer->ebi) != bearer))
            return fault(GTPV2_MANDATORY_IE_INCORRECT, GTPV2_IE_EBI, 0, true);
    }
    return (struct gtpv2_cause){0};
}

struct gtpv2_cause gtp_check_request(const struct step *step, enum gtp_side side,
                                     const struct gtpv2_session_message *wire)
{
    struct gtpv2_cause cause = check_bearers(side, wire);
    uint8_t type = wire->envelope.header.type;

    if (cause.value)
        return cause;
    if (type == GTP_CREATE_SESSION_REQUEST)
        return check_session(step, side, wire);
    if (type == GTP_DELETE_SESSION_REQUEST && side == SGW_ON_S11 && !wire->lbi &&
        wire->flags & GTPV2_OPERATION)
        return missing(GTPV2_IE_EBI, 0, false);
    if (type == GTP_CHANGE_NOTIFICATION_REQUEST && side == SGW_ON_S11 && !wire->lbi)
        return missing(GTPV2_IE_EBI, 0, false);
    if (type == GTP_DELETE_BEARER_REQUEST && !wire->lbi && !wire->bearers.count)
        return missing(GTPV2_IE_EBI, 0, false);
    return cause;
}

struct gtp_bearers gtp_bearers_from_wire(struct step *step, const struct gtpv2_bearers *bearers)
{
    struct gtp_bearers list = gtp_bearers_new(step);

    for (; list.count < bearers->count; list.count++) {
        const struct gtpv2_bearer *bearer = &bearers->items[list.count];

        list.items[list.count] = (struct gtp_bearer){
            .ebi = bearer->ebi,
            .cause = bearer->cause.value,
            .qos = bearer->qos,
            .charging_id = bearer->charging_id,
            .enb = bearer->enb,
            .sgw = either(bearer->sgw_s1u, bearer->sgw_s5u),
            .pgw = bearer->pgw,
            .forward_downlink = either(bearer->enb_downlink, bearer->sgw_downlink),
            .forward_uplink = either(bearer->enb_uplink, bearer->sgw_uplink),
        };
    }
    return list;
}

struct bytes gtp_trace_from_wire(struct step *step, const struct trace_data *trace)
{
    return trace->reference.plmn.mnc_digits ? step_pack(step, &trace_data_schema, trace)
                                            : (struct bytes){0};
}

static void take_bearer(enum gtp_side side, const struct gtpv2_bearer *bearer,
                        struct gtp_message *letter)
{
    letter->qos = bearer->qos;
    letter->tft = bearer->tft;
    letter->charging_id = bearer->charging_id;
    letter->tunnel = their_tunnel(side, bearer);
    if (side == MME_ON_S11)
        letter->pgw_tunnel = bearer->pgw;
}

/* What a Create Session Request and its response have in common. */
static void take_session(const struct gtpv2_session_message *wire, struct gtp_message *letter)
{
    letter->pdn_type = wire->pdn_type ? wire->pdn_type : wire->paa.pdn_type;
    letter->ipv4 = wire->paa.ipv4;
    letter->ipv6 = wire->paa.ipv6;
    letter->interface_id = wire->paa.interface_id;
    letter->restriction = wire->restriction.value;
    letter->delay_tolerant = wire->flags & GTPV2_DELAY_TOLERANT;
    letter->extended_pco = wire->extended_pco.size;
    letter->pco = letter->extended_pco ? wire->extended_pco : wire->pco;
    letter->back_off_ms = wire->back_off_ms;
    letter->buffering_ms = wire->buffering_ms;
    letter->buffered_packets = wire->buffered_packets;
}

static void take_session_request(struct step *step, enum gtp_side side,
                                 const struct gtpv2_session_message *wire,
                                 struct gtp_message *letter)
{
    take_session(wire, letter);
    letter->lbi = session_lbi(wire);
    letter->apn = wire->apn;
    letter->low_priority = wire->low_priority;
    letter->subscriber = (struct subscriber_facts){wire->msisdn, wire->mei,
                                                   is_equipment(step->subject) ? wire->imsi : 0};
    letter->relocates = session_relocates(side, wire);
    letter->piggybacks = wire->flags & GTPV2_PIGGYBACKING;
    letter->switches_path = letter->relocates && wire->flags & GTPV2_OPERATION;
    if (side == SGW_ON_S11)
        letter->pgw = gtp_gateway_from_wire(step, &wire->pgw);
    if (letter->relocates)
        letter->bearers = gtp_bearers_from_wire(step, &wire->bearers);
    else
        take_bearer(side, bearer_named(&wire->bearers, letter->lbi), letter);
}

static void take_whereabouts(struct step *step, const struct gtpv2_session_message *wire,
                             struct gtp_message *letter)
{
    letter->place = (struct place){wire->location.tai, wire->location.ecgi, wire->user_csg.csg};
    letter->zone = wire->time_zone;
    letter->presence = wire->presence;
    letter->orders.presence = wire->presence_order;
    letter->orders.presence.elements = step_keep(step, wire->presence_order.elements);
}

void gtp_request_from_wire(struct step *step, enum gtp_side side,
                           const struct gtpv2_session_message *wire, size_t index,
                           struct gtp_message *letter)
{
    const struct gtpv2_bearer *bearer = &wire->bearers.items[index];

    letter->type = wire->envelope.header.type;
    letter->cause = wire->envelope.cause.value;
    letter->lbi = wire->lbi;
    letter->ebi = wire->ebi;
    letter->pti = index ? 0 : wire->pti; /* the UE's transaction ends with the first */
    take_whereabouts(step, wire, letter);
    letter->retrieves_location = wire->flags & GTPV2_RETRIEVE_LOCATION;
    letter->serving_network = wire->serving_network;
    letter->ambr = wire->ambr;
    letter->trace = gtp_trace_from_wire(step, &wire->trace);
    letter->ue_available = wire->flags & GTPV2_UE_AVAILABLE;
    letter->orders.location = wire->reporting;
    letter->orders.csg = wire->csg_reporting;
    letter->cannot_report = !(wire->flags & GTPV2_CHANGE_REPORTING);
    letter->cannot_report_csg = !(wire->flags & GTPV2_CSG_REPORTING);
    letter->has_csg_report = wire->user_csg.plmn.mnc_digits;
    letter->has_report = letter->has_csg_report || wire->location.tai.plmn.mnc_digits ||
                         wire->location.ecgi.plmn.mnc_digits || wire->presence.status;
    letter->radio_link_lost = wire->flags & GTPV2_RADIO_LINK_LOST;
    letter->pause = wire->flags & GTPV2_PAUSE_ON        ? PAUSE_START
                    : wire->flags & GTPV2_PAUSE_SUPPORT ? PAUSE_SUPPORTED
                                                        : PAUSE_UNSAID;

    switch (letter->type) {
    case GTP_CREATE_SESSION_REQUEST:
        take_session_request(step, side, wire, letter);
        break;
    case GTP_DELETE_SESSION_REQUEST:
        letter->relocates = side == SGW_ON_S11 && !(wire->flags & GTPV2_OPERATION);
        break;
    case GTP_TRACE_ACTIVATION:
    case GTP_CHANGE_NOTIFICATION_REQUEST:
        letter->subscriber = (struct subscriber_facts){0, wire->mei, wire->imsi};
        break;
    case GTP_MODIFY_BEARER_COMMAND:
        letter->lbi = bearer->ebi;
        letter->qos = bearer->qos;
        break;
    case GTP_BEARER_RESOURCE_COMMAND:
        letter->qos = wire->flow_qos;
        letter->tft = wire->tad;
        break;
    case GTP_CREATE_BEARER_REQUEST:
        take_bearer(side, bearer, letter);
        break;
    case GTP_DELETE_BEARER_COMMAND:
    case GTP_UPDATE_BEARER_REQUEST:
    case GTP_DELETE_BEARER_REQUEST:
        letter->ebi = wire->lbi ? wire->lbi : bearer->ebi;
        take_bearer(side, bearer, letter);
        break;
    default:
        letter->qos.arp = wire->arp;
        letter->bearers = gtp_bearers_from_wire(step, &wire->bearers);
        break;
    }
}

/* QoS and APN-AMBR are on the wire only if the P-GW has changed them. */
static bool take_session_response(struct step *step, enum gtp_side side,
                                  const struct gtp_message *request,
                                  const struct gtpv2_session_message *wire,
                                  struct gtp_message *letter)
{
    const struct gtpv2_bearer *first = bearer_named(&wire->bearers, request->lbi);
    bool names_pgw = tunnel_is_set(&wire->pgw.tunnel);
    const struct gtpv2_fteid *sender = side == SGW_ON_S5 && names_pgw ? &wire->pgw : &wire->sender;

    if (tunnel_is_set(&sender->tunnel))
        letter->from = gtp_peer_from_wire(step, sender);
    else if (!request->to.teid)
        return false;
    if (!first || !gtp_accepted(first->cause.value))
        return false;
    letter->pgw = names_pgw ? gtp_gateway_from_wire(step, &wire->pgw) : request->pgw;
    if (request->relocates) {
        letter->bearers = gtp_bearers_from_wire(step, &wire->bearers);
        return tunnel_is_set(&first->sgw_s1u);
    }
    take_bearer(side, first, letter);
    letter->qos = first->qos.qci ? first->qos : request->qos;
    letter->ambr = wire->ambr.uplink || wire->ambr.downlink ? wire->ambr : request->ambr;
    return tunnel_is_set(&letter->tunnel) && letter->pdn_type && letter->pdn_type <= PDN_IPV4V6;
}

/* Each of this core's requests is about one bearer, whose own cause says more than the message's.
 */
static bool take_verdict(enum gtp_side side, const struct gtpv2_session_message *wire,
                         struct gtp_message *letter)
{
    const struct gtpv2_bearer *bearer = &wire->bearers.items[0];

    if (bearer->cause.value)
        letter->cause = bearer->cause.value;
    if (letter->type != GTP_CREATE_BEARER_RESPONSE || !gtp_accepted(letter->cause))
        return true;
    letter->ebi = bearer->ebi;
    letter->tunnel = their_tunnel(side, bearer);
    return letter->ebi && (side == SGW_ON_S11 || tunnel_is_set(&letter->tunnel));
}

bool gtp_response_from_wire(struct step *step, enum gtp_side side,
                            const struct gtp_message *request,
                            const struct gtpv2_session_message *wire, struct gtp_message *letter)
{
    letter->cause = wire->envelope.cause.value;
    letter->pause = wire->flags & GTPV2_PAUSE_ON ? PAUSE_ENABLED : PAUSE_UNSAID;
    take_session(wire, letter);
    letter->orders.location = wire->reporting;
    letter->orders.csg = wire->csg_reporting;
    take_whereabouts(step, wire, letter);
    if (!gtp_accepted(letter->cause))
        return letter->cause >= GTP_CONTEXT_NOT_FOUND;
    if (gtpv2_is_command(request->type))
        return false;
    if (letter->type == GTP_CREATE_SESSION_RESPONSE)
        return take_session_response(step, side, request, wire, letter);
    if (is_bearer_request(request->type))
        return take_verdict(side, wire, letter);
    letter->bearers = gtp_bearers_from_wire(step, &wire->bearers);
    return true;
}
