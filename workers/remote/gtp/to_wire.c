/* From a letter of S11 or S5 to its elements. Control F-TEIDs and headers are the caller's. */
#include "workers/remote/gtp/internal.h"

static void put_options(const struct gtp_message *letter, struct gtpv2_session_message *wire)
{
    *(letter->extended_pco ? &wire->extended_pco : &wire->pco) = letter->pco;
}

static uint64_t pause_flags(enum gtp_side side, const struct gtp_message *letter)
{
    static const uint64_t flags[] = {[PAUSE_SUPPORTED] = GTPV2_PAUSE_SUPPORT,
                                     [PAUSE_ENABLED] = GTPV2_PAUSE_SUPPORT | GTPV2_PAUSE_ON,
                                     [PAUSE_START] = GTPV2_PAUSE_ON,
                                     [PAUSE_STOP] = GTPV2_PAUSE_OFF};

    return is_on_s5(side) && letter->pause < ARRAY_SIZE(flags) ? flags[letter->pause] : 0;
}

static void put_place(const struct step *step, const struct gtp_message *letter,
                      struct gtpv2_session_message *wire)
{
    struct plmn plmn = gtp_serving_network(letter);

    wire->location = (struct gtpv2_location){letter->place.tai, letter->place.ecgi};
    wire->serving_network = plmn.mnc_digits ? plmn : step->config->plmn;
    wire->rat_type = GTPV2_RAT_EUTRAN;
    wire->time_zone =
        (struct ue_time_zone){true, step->time_zone.minutes, step->time_zone.daylight_saving};
}

static void put_csg(const struct step *step, enum gtp_side side, const struct gtp_message *letter,
                    struct gtpv2_session_message *wire)
{
    struct plmn plmn = gtp_serving_network(letter);
    bool creates = letter->type == GTP_CREATE_SESSION_REQUEST;
    bool is_from_new_mme =
        letter->type == GTP_MODIFY_BEARER_REQUEST && letter->relocates && side == MME_ON_S11;

    wire->csg_reporting = letter->orders.csg;
    if (letter->has_csg_report || (creates && letter->place.csg.exists))
        wire->user_csg =
            (struct gtpv2_user_csg){plmn.mnc_digits ? plmn : step->config->plmn, letter->place.csg};
    if (!letter->cannot_report_csg && (creates || is_from_new_mme))
        wire->flags |= GTPV2_CSG_REPORTING;
}

static void put_bearers(enum gtp_side side, const struct gtp_message *letter,
                        struct gtpv2_session_message *wire)
{
    /* What an MME passes on is an eNodeB's, unless it says otherwise. */
    bool from_sgw = side == SGW_ON_S11 || letter->relocates;

    for (size_t i = 0; i < min_u64(letter->bearers.count, MAX_BEARERS); i++) {
        const struct gtp_bearer *item = &letter->bearers.items[i];
        struct gtpv2_bearer *bearer = gtpv2_bearer_add(&wire->bearers, item->ebi);

        bearer->cause.value = item->cause ? item->cause : GTP_ACCEPTED;
        bearer->qos = item->qos;
        bearer->charging_id = item->charging_id;
        bearer->enb = item->enb;
        bearer->pgw = item->pgw;
        if (side != MME_ON_S11)
            *(is_on_s5(side) ? &bearer->sgw_s5u : &bearer->sgw_s1u) = item->sgw;
        *(from_sgw ? &bearer->sgw_downlink : &bearer->enb_downlink) = item->forward_downlink;
        *(from_sgw ? &bearer->sgw_uplink : &bearer->enb_uplink) = item->forward_uplink;
    }
}

/* The one bearer that a letter describes in its own members. */
static struct gtpv2_bearer *put_bearer(enum gtp_side side, const struct gtp_message *letter,
                                       uint8_t ebi, struct gtpv2_session_message *wire)
{
    struct gtpv2_bearer *bearer = gtpv2_bearer_add(&wire->bearers, ebi);

    bearer->qos = letter->qos;
    bearer->tft = letter->tft;
    bearer->charging_id = letter->charging_id;
    if (side == SGW_ON_S5) {
        bearer->sgw_s5u = letter->tunnel;
    } else if (side == PGW_ON_S5) {
        bearer->pgw = letter->tunnel;
    } else if (side == SGW_ON_S11) {
        bearer->sgw_s1u = letter->tunnel;
        bearer->pgw = letter->pgw_tunnel;
    }
    return bearer;
}

static void put_session_request(const struct step *step, enum gtp_side side,
                                const struct gtp_message *letter,
                                struct gtpv2_session_message *wire)
{
    uint8_t held = (letter->ipv4.size ? PDN_IPV4 : 0) | (letter->ipv6.size ? PDN_IPV6 : 0);
    uint8_t pdn_type = letter->pdn_type ? letter->pdn_type : held ? held : PDN_IPV4;

    put_place(step, letter, wire);
    wire->imsi =
        is_equipment(step->subject) ? letter->subscriber.unauthenticated_imsi : step->subject;
    wire->msisdn = letter->subscriber.msisdn;
    wire->mei = letter->subscriber.imeisv;
    wire->apn = letter->apn;
    wire->low_priority = letter->low_priority;
    wire->pdn_type = pdn_type;
    wire->paa = (struct gtpv2_paa){pdn_type, letter->ipv4, letter->ipv6, letter->interface_id};
    wire->flags = (pdn_type == PDN_IPV4V6 ? GTPV2_DUAL_ADDRESS : 0) |
                  (letter->extended_pco ? GTPV2_EXTENDED_PCO_SUPPORT : 0) |
                  (letter->switches_path ? GTPV2_OPERATION : 0) |
                  (letter->cannot_report ? 0 : GTPV2_CHANGE_REPORTING) |
                  (letter->piggybacks ? GTPV2_PIGGYBACKING : 0) |
                  (letter->subscriber.unauthenticated_imsi ? GTPV2_UNAUTHENTICATED_IMSI : 0);
    if (letter->relocates) {
        put_bearers(side, letter, wire);
        return;
    }
    wire->lbi = 0;
    wire->selection_mode =
        (struct gtpv2_choice){true, config_is_emergency_apn(step->config, letter->apn.name)
                                        ? GTPV2_NETWORK_APN_UNVERIFIED
                                        : GTPV2_SUBSCRIPTION_VERIFIED};
    wire->restriction = (struct gtpv2_choice){true, letter->restriction};
    put_options(letter, wire);
    put_bearer(side, letter, letter->lbi, wire);
}

static void put_notification(const struct step *step, enum gtp_side side,
                             const struct gtp_message *letter, struct gtpv2_session_message *wire)
{
    wire->imsi = step->subject;
    wire->rat_type = GTPV2_RAT_EUTRAN;
    if (is_equipment(step->subject)) {
        wire->imsi = letter->subscriber.unauthenticated_imsi;
        wire->mei = letter->subscriber.imeisv;
        wire->flags = wire->imsi ? GTPV2_UNAUTHENTICATED_IMSI : 0;
    }
    if (side == MME_ON_S11)
        wire->pgw_address =
            is_local(&letter->pgw) ? step->config->gtp.advertised_address : letter->pgw.address;
}

void gtp_whereabouts_to_wire(const struct gtp_message *letter, struct gtpv2_session_message *wire)
{
    wire->location = (struct gtpv2_location){letter->place.tai, letter->place.ecgi};
    wire->time_zone = letter->zone;
    wire->presence = letter->presence;
}

void gtp_request_to_wire(const struct step *step, enum gtp_side side,
                         const struct gtp_message *letter, struct gtpv2_session_message *wire)
{
    /* A message has only those of these that its table names. */
    wire->envelope.cause.value = letter->cause;
    wire->lbi = letter->lbi;
    wire->ebi = letter->ebi;
    wire->pti = letter->pti;
    wire->ambr = letter->ambr;
    wire->flow_qos = letter->qos;
    wire->tad = letter->tft;
    wire->arp = letter->qos.arp;
    schema_read(letter->trace, &trace_data_schema, &wire->trace);
    wire->serving_network = letter->serving_network;
    wire->reporting = letter->orders.location;
    wire->presence_order = letter->orders.presence;
    gtp_whereabouts_to_wire(letter, wire);

    switch (letter->type) {
    case GTP_CREATE_SESSION_REQUEST:
        put_session_request(step, side, letter, wire);
        break;
    case GTP_MODIFY_BEARER_REQUEST:
        wire->flags |= letter->ue_available ? GTPV2_UE_AVAILABLE : 0;
        if (letter->relocates)
            put_place(step, letter, wire);
        if (!letter->cannot_report &&
            (letter->has_report || (letter->relocates && side == MME_ON_S11)))
            wire->flags |= GTPV2_CHANGE_REPORTING;
        put_bearers(side, letter, wire);
        break;
    case GTP_CHANGE_NOTIFICATION_REQUEST:
        put_notification(step, side, letter, wire);
        break;
    case GTP_TRACE_ACTIVATION:
        wire->imsi = is_equipment(step->subject) ? 0 : step->subject;
        wire->mei = letter->subscriber.imeisv;
        break;
    case GTP_DELETE_SESSION_REQUEST:
        if (side == MME_ON_S11)
            wire->flags = letter->relocates ? GTPV2_SCOPE : GTPV2_OPERATION;
        break;
    case GTP_MODIFY_BEARER_COMMAND:
        put_bearer(side, letter, letter->lbi, wire);
        break;
    case GTP_CREATE_BEARER_REQUEST:
        put_bearer(side, letter, 0, wire);
        break;
    case GTP_DELETE_BEARER_COMMAND:
    case GTP_UPDATE_BEARER_REQUEST:
        wire->flags |= letter->retrieves_location ? GTPV2_RETRIEVE_LOCATION : 0;
        put_bearer(side, letter, letter->ebi, wire);
        break;
    case GTP_DELETE_BEARER_REQUEST:
        if (letter->ebi != letter->lbi) {
            wire->lbi = 0;
            gtpv2_bearer_add(&wire->bearers, letter->ebi);
        }
        break;
    case GTP_DOWNLINK_DATA_NOTIFICATION_FAILURE:
        wire->envelope.cause.value = letter->cause ? letter->cause : GTP_UE_NOT_RESPONDING;
        break;
    default:
        put_bearers(side, letter, wire);
        break;
    }
    put_csg(step, side, letter, wire);
    wire->flags |=
        pause_flags(side, letter) | (letter->radio_link_lost ? GTPV2_RADIO_LINK_LOST : 0);
}

void gtp_response_to_wire(enum gtp_side side, const struct gtp_message *letter,
                          struct gtpv2_session_message *wire)
{
    wire->envelope.cause.value = letter->cause ? letter->cause : GTP_ACCEPTED;
    wire->back_off_ms = letter->back_off_ms;
    wire->buffering_ms = letter->buffering_ms;
    wire->buffered_packets = letter->buffered_packets;
    put_options(letter, wire);
    if (!gtp_accepted(wire->envelope.cause.value))
        return;
    wire->flags |= pause_flags(side, letter);
    wire->msisdn = letter->subscriber.msisdn;
    wire->reporting = letter->orders.location;
    wire->csg_reporting = letter->orders.csg;
    wire->presence_order = letter->orders.presence;
    if (letter->type != GTP_CREATE_SESSION_RESPONSE || letter->relocates) {
        put_bearers(side, letter, wire);
        return;
    }
    wire->paa =
        (struct gtpv2_paa){letter->pdn_type, letter->ipv4, letter->ipv6, letter->interface_id};
    wire->restriction = (struct gtpv2_choice){true, letter->restriction};
    wire->ambr = letter->ambr;
    wire->flags |= letter->delay_tolerant ? GTPV2_DELAY_TOLERANT : 0;
    put_bearer(side, letter, letter->lbi, wire)->cause.value = GTP_ACCEPTED;
}
