#include "workers/trace/letters.h"

#include "common/wire/gtpv2/gtpv2.h"
#include "workers/messages/aaa.h"
#include "workers/messages/gy.h"
#include "workers/messages/rx.h"
#include "workers/messages/s10.h"
#include "workers/messages/s6a.h"
#include "workers/trace/detail.h"

#define NAME_IN(names, number) \
    ((size_t)(number) < ARRAY_SIZE(names) && (names)[number] ? (names)[number] : "other")

/* TS 29.274 table 8.4-1 */
static const char *const gtp_causes[] = {
    [GTP_ERROR_INDICATION_FROM_ENB] = "error indication from the eNodeB",
    [GTP_REACTIVATION_REQUESTED] = "reactivation requested",
    [GTP_ACCEPTED_PARTIALLY] = "accepted in part",
    [GTP_NEW_PDN_TYPE_BY_PREFERENCE] = "accepted with another PDN type",
    [GTP_NEW_PDN_TYPE_SINGLE_ADDRESS] = "accepted with a single address",
    [GTP_CONTEXT_NOT_FOUND] = "context not found",
    [GTP_SERVICE_NOT_SUPPORTED] = "service not supported",
    [GTP_SYSTEM_FAILURE] = "system failure",
    [GTP_NO_RESOURCES] = "no resources available",
    [GTP_FILTER_SEMANTIC_ERROR] = "semantic error in a filter",
    [GTP_FILTER_SYNTAX_ERROR] = "syntax error in a filter",
    [GTP_UNKNOWN_APN] = "unknown APN",
    [GTP_RELOCATION_FAILURE] = "relocation failure",
    [GTP_PDN_TYPE_NOT_SUPPORTED] = "PDN type not supported",
    [GTP_ALL_ADDRESSES_OCCUPIED] = "all addresses are taken",
    [GTP_UE_NOT_RESPONDING] = "UE not responding",
    [GTP_UE_REFUSES] = "UE refuses",
    [GTP_SERVICE_DENIED] = "service denied",
    [GTP_UNABLE_TO_PAGE_UE] = "unable to page the UE",
    [GTP_UE_IS_SAVING_POWER] = "the UE is saving power",
    [GTP_USER_AUTHENTICATION_FAILED] = "user authentication failed",
    [GTP_APN_ACCESS_DENIED] = "APN access denied",
    [GTP_REQUEST_REJECTED] = "rejected",
    [GTP_IMSI_NOT_KNOWN] = "IMSI not known",
    [GTP_TAD_SEMANTIC_ERROR] = "semantic error in the TAD",
    [GTP_TAD_SYNTAX_ERROR] = "syntax error in the TAD",
    [GTP_PEER_NOT_RESPONDING] = "peer not responding",
    [GTP_COLLISION] = "collision with the network's request",
    [GTP_APN_RESTRICTION] = "APN restriction",
    [GTP_INVALID_REPLY] = "invalid reply from the peer",
    [GTP_HANDOVER_IN_PROGRESS] = "handover in progress",
    [GTP_APN_CONGESTION] = "APN congestion",
    [GTP_NOT_AUTHORISED_BY_CHARGING] = "not authorised by the OCS or AAA server",
};

static void add_gtp_cause(struct detail *detail, enum gtp_cause cause, bool silent)
{
    if (silent)
        detail_add(detail, "none came: the peer is silent");
    else if (cause == GTP_ACCEPTED)
        detail_add(detail, "accepted");
    else if (cause)
        detail_add(detail, "cause %u (%s)", cause, NAME_IN(gtp_causes, cause));
}

static const char *gtp_name(unsigned type)
{
    const char *name = type == GTP_PEER_RESTARTED ? "(has restarted)" : gtpv2_name((uint8_t)type);

    return name ? name : "other";
}

static const char *describe_gtp(const void *letter, struct detail *detail)
{
    const struct gtp_message *message = letter;

    add_gtp_cause(detail, message->cause, message->silent);
    detail_apn(detail, &message->apn);
    detail_address(detail, "", &message->ipv4);
    detail_address(detail, "", &message->ipv6);
    detail_number(detail,
                  message->type == GTP_CREATE_BEARER_REQUEST ? "linked to bearer" : "bearer",
                  message->ebi ? message->ebi : message->lbi);
    detail_qos(detail, &message->qos);
    detail_address(detail, "to ", &message->to.address);
    detail_address(detail, "from ", &message->from.address);
    return gtp_name(message->type);
}

static const char *describe_s10(const void *letter, struct detail *detail)
{
    const struct s10_message *message = letter;

    add_gtp_cause(detail, message->cause, message->silent);
    detail_address(detail, "to ", &message->to.address);
    detail_address(detail, "from ", &message->from.address);
    return gtp_name(message->type);
}

static const char *describe_s6a(const void *letter, struct detail *detail)
{
    static const char *const names[] = {
        [S6A_AUTHENTICATION_INFORMATION_REQUEST] = "Authentication Information Request",
        [S6A_AUTHENTICATION_INFORMATION_ANSWER] = "Authentication Information Answer",
        [S6A_UPDATE_LOCATION_REQUEST] = "Update Location Request",
        [S6A_UPDATE_LOCATION_ANSWER] = "Update Location Answer",
        [S6A_PURGE_UE_REQUEST] = "Purge UE Request",
        [S6A_PURGE_UE_ANSWER] = "Purge UE Answer",
        [S6A_NOTIFY_REQUEST] = "Notify Request",
        [S6A_NOTIFY_ANSWER] = "Notify Answer",
        [S6A_CANCEL_LOCATION_REQUEST] = "Cancel Location Request",
        [S6A_CANCEL_LOCATION_ANSWER] = "Cancel Location Answer",
        [S6A_INSERT_SUBSCRIBER_DATA_REQUEST] = "Insert Subscriber Data Request",
        [S6A_INSERT_SUBSCRIBER_DATA_ANSWER] = "Insert Subscriber Data Answer",
        [S6A_DELETE_SUBSCRIBER_DATA_REQUEST] = "Delete Subscriber Data Request",
        [S6A_DELETE_SUBSCRIBER_DATA_ANSWER] = "Delete Subscriber Data Answer",
        [S13_IDENTITY_CHECK_REQUEST] = "ME Identity Check Request",
        [S13_IDENTITY_CHECK_ANSWER] = "ME Identity Check Answer",
        [S6A_RESET_REQUEST] = "Reset Request",
    };
    static const char *const equipment[] = {"permitted", "blocked", "tracked"};
    const struct s6a_message *message = letter;

    if (s6a_is_answer(message->type))
        detail_add(detail, "%s", message->result ? s6a_result_text(message->result) : "success");
    if (message->type == S13_IDENTITY_CHECK_ANSWER && !message->result)
        detail_add(detail, "%s", NAME_IN(equipment, message->equipment));
    if (message->auts.size)
        detail_add(detail, "resynchronisation");
    return NAME_IN(names, message->type);
}

static const char *describe_gx(const void *letter, struct detail *detail)
{
    static const char *const names[] = {
        [GX_SESSION_START] = "CC Request (initial)",
        [GX_QOS_CHANGE] = "CC Request (update)",
        [GX_RESOURCE_REQUEST] = "CC Request (update)",
        [GX_RULES_INACTIVE] = "CC Request (update)",
        [GX_LOCATION_CHANGE] = "CC Request (update)",
        [GX_SESSION_END] = "CC Request (termination)",
        [GX_SESSION_STARTED] = "CC Answer",
        [GX_DECISION] = "Re-Auth Request",
        [GX_REFUSAL] = "CC Answer",
        [GX_RELEASE] = "Re-Auth Request",
    };
    static const char *const causes[] = {
        [GX_DENIED] = "denied",
        [GX_UNKNOWN_USER] = "unknown user",
        [GX_UNAVAILABLE] = "the PCRF is unavailable",
        [GX_FORGOTTEN] = "unknown session",
    };
    const struct gx_message *message = letter;

    if (message->type == GX_REFUSAL || message->type == GX_RELEASE)
        detail_add(detail, "%s: %s", message->type == GX_REFUSAL ? "refused" : "the session ends",
                   NAME_IN(causes, message->cause));
    detail_apn(detail, &message->apn);
    detail_address(detail, "", &message->facts.ipv4);
    detail_qos(detail, &message->qos);
    for (size_t i = 0; i < message->install.count; i++)
        detail_add(detail, "install %s", message->install.items[i]->name);
    for (size_t i = 0; i < message->remove.count; i++)
        detail_add(detail, "%s %s", message->type == GX_RULES_INACTIVE ? "inactive" : "remove",
                   message->remove.items[i]->name);
    return message->type == GX_DECISION && message->answers ? "CC Answer"
                                                            : NAME_IN(names, message->type);
}

static const char *describe_gy(const void *letter, struct detail *detail)
{
    static const char *const names[] = {
        [GY_START] = "CC Request (initial)",
        [GY_UPDATE] = "CC Request (update)",
        [GY_END] = "CC Request (termination)",
        [GY_GRANT] = "CC Answer",
        [GY_REFUSAL] = "CC Answer",
        [GY_REAUTHORISE] = "Re-Auth Request",
        [GY_ABORT] = "Abort Session Request",
    };
    static const char *const causes[] = {
        [GY_DENIED] = "denied",
        [GY_NOT_APPLICABLE] = "the service is free",
        [GY_SILENT] = "none came: the OCS is silent",
        [GY_UNDELIVERED] = "none came: the OCS cannot be reached",
    };
    const struct gy_message *message = letter;

    if (message->type == GY_REFUSAL)
        detail_add(detail, "%s", NAME_IN(causes, message->cause));
    detail_apn(detail, &message->apn);
    detail_number(detail, "bytes used", message->used.uplink + message->used.downlink);
    detail_number(detail, "bytes granted", message->grant.volume);
    detail_number(detail, "seconds granted", message->grant.seconds);
    return NAME_IN(names, message->type);
}

static const char *describe_rx(const void *letter, struct detail *detail)
{
    static const char *const names[] = {
        [RX_AUTHORISE] = "AA Request",
        [RX_END] = "Session Termination Request",
        [RX_ANSWER] = "AA Answer",
        [RX_NOTIFY] = "Re-Auth Request",
        [RX_ABORT] = "Abort Session Request",
    };
    const struct rx_message *message = letter;

    detail_number(detail, "call", message->call);
    detail_number(detail, "refused with", message->result);
    detail_number(detail, "flows", message->flow_count);
    return NAME_IN(names, message->type);
}

static const char *describe_aaa(const void *letter, struct detail *detail)
{
    static const char *const names[] = {
        [AAA_ACCESS_REQUEST] = "Access Request",
        [AAA_START] = "Accounting Request (start)",
        [AAA_INTERIM] = "Accounting Request (interim)",
        [AAA_STOP] = "Accounting Request (stop)",
        [AAA_ACCEPTED] = "Access Accept",
        [AAA_REJECTED] = "Access Reject",
        [AAA_SILENT] = "(no answer)",
    };
    const struct aaa_message *message = letter;

    detail_apn(detail, &message->session.apn);
    detail_address(detail, "", &message->session.ipv4);
    return NAME_IN(names, message->type);
}

static const struct way {
    const char *from;
    const char *to;
    const char *interface;
    const char *(*describe)(const void *message, struct detail *detail); /* returns its name */
} ways[] = {
    [S11_TO_SGW] = {"MME", "S-GW", "S11", describe_gtp},
    [S11_TO_MME] = {"S-GW", "MME", "S11", describe_gtp},
    [S5_TO_PGW] = {"S-GW", "P-GW", "S5", describe_gtp},
    [S5_TO_SGW] = {"P-GW", "S-GW", "S5", describe_gtp},
    [S6A_TO_HSS] = {"MME", "HSS", "S6a", describe_s6a},
    [S6A_TO_MME] = {"HSS", "MME", "S6a", describe_s6a},
    [GX_TO_PCRF] = {"P-GW", "PCRF", "Gx", describe_gx},
    [GX_TO_PGW] = {"PCRF", "P-GW", "Gx", describe_gx},
    [S10_TO_MME] = {"MME", "Peer MME", "S10", describe_s10},
    [S13_TO_EIR] = {"MME", "EIR", "S13", describe_s6a},
    [S13_TO_MME] = {"EIR", "MME", "S13", describe_s6a},
    [RX_TO_PCRF] = {"AF", "PCRF", "Rx", describe_rx},
    [RX_TO_AF] = {"PCRF", "AF", "Rx", describe_rx},
    [S9_TO_HOME] = {"PCRF", "H-PCRF", "S9", describe_gx},
    [S9_TO_VISITED] = {"H-PCRF", "PCRF", "S9", describe_gx},
    [GY_TO_OCS] = {"P-GW", "OCS", "Gy", describe_gy},
    [GY_TO_PGW] = {"OCS", "P-GW", "Gy", describe_gy},
    [RADIUS_TO_SERVER] = {"P-GW", "AAA", "RADIUS", describe_aaa},
    [RADIUS_TO_PGW] = {"AAA", "P-GW", "RADIUS", describe_aaa},
};

void letter_describe(struct writer *writer, const struct letter *letter)
{
    const struct way *way = &ways[letter->route];
    struct detail detail = {""};
    const char *name = way->describe(letter->message, &detail);

    /* S10 has one route for both directions. */
    bool is_reversed =
        letter->route == S10_TO_MME && is_local(&((const struct s10_message *)letter->message)->to);
    const char *texts[] = {is_reversed ? way->to : way->from, is_reversed ? way->from : way->to,
                           way->interface, name, detail.text};

    FOR_EACH (text, texts)
        write_bytes(writer, (struct bytes){(const uint8_t *)*text, strlen(*text) + 1});
}
