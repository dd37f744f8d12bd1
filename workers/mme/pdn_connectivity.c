/*
 * UE requested PDN connectivity (TS 23.401 5.10.2, TS 24.301 6.5.1), which is also steps 12 to 16
 * of an attach. Every request gets an answer. From step 7 on it is a bearer activation.
 */
#include "workers/mme/change_reporting.h"
#include "workers/mme/csg.h"
#include "workers/mme/emergency.h"
#include "workers/mme/location_reporting.h"
#include "workers/mme/mobility.h"
#include "workers/mme/offload.h"
#include "workers/mme/priority.h"
#include "workers/mme/relay.h"
#include "workers/mme/sharing.h"

COUNTER(mme_pdn_rejects, "Requests for a further PDN connection that were rejected");

enum { PIGGYBACK_MS = 200 }; /* the wait for a piggybacked request, which may be faulty */

static void send_reject(struct step *step, struct mme_ue *ue, struct esm_message refusal,
                        bool congested)
{
    refusal.type = ESM_PDN_CONNECTIVITY_REJECT;
    refusal.t3396 = congested ? congestion_t3396(step) : 0;
    blame(step, REASON_MALFORMED, ESM_CAUSES | refusal.cause);
    if (ue->state == EMM_ATTACHING) {
        attach_reject_session(step, ue, &refusal);
        return;
    }
    step_note(step, LOG_INFO, "PDN connection rejected with cause #%u: %s", refusal.cause,
              blame_text(step).text);
    step_count(step, &mme_pdn_rejects);
    esm_send(step, ue, &refusal);
}

static void reject(struct step *step, struct mme_ue *ue, uint8_t pti, uint8_t cause, bool congested)
{
    bool is_further = ue->state != EMM_ATTACHING;

    send_reject(step, ue, (struct esm_message){.pti = pti, .cause = cause}, congested);
    if (is_further)
        attempt_refuse(step, PROCEDURE_PDN_CONNECTIVITY);
}

static bool is_wildcard(const struct subscribed_apn *subscribed)
{
    return strcmp(subscribed->apn.name, WILDCARD_APN) == 0;
}

const struct subscribed_apn *pdn_subscription(const struct subscription *profile, const char *apn)
{
    const struct subscribed_apn *wildcard = NULL;

    FOR_EACH (subscribed, profile->apns) {
        if (is_wildcard(subscribed))
            wildcard = subscribed;
        else if (subscribed->apn.name[0] && apn_matches(subscribed->apn.name, apn))
            return subscribed;
    }
    return wildcard;
}

static const struct subscribed_apn *terms_of(struct step *step, const struct subscription *profile,
                                             const struct mme_pdn *pdn)
{
    return pdn->is_emergency ? emergency_terms(step) : pdn_subscription(profile, pdn->apn.name);
}

uint32_t pdn_qos_terms(const struct subscribed_apn *subscribed)
{
    return (uint32_t)(schema_digest(&bearer_qos_schema, &subscribed->qos) ^
                      hash_u64(schema_digest(&bit_rates_schema, &subscribed->ambr)));
}

static uint8_t allowed_types(const struct subscribed_apn *subscribed)
{
    return subscribed->pdn_type ? subscribed->pdn_type : PDN_IPV4V6;
}

uint32_t pdn_address_terms(const struct subscribed_apn *subscribed, uint8_t pdn_type)
{
    uint64_t ipv4 = pdn_type & PDN_IPV4 ? bytes_hash(ip_bytes(&subscribed->static_ipv4)) : 0;
    uint64_t ipv6 = pdn_type & PDN_IPV6 ? bytes_hash(ip_bytes(&subscribed->static_ipv6)) : 0;

    return (uint32_t)(ipv4 ^ hash_u64(ipv6) ^ (pdn_type & allowed_types(subscribed)));
}

/* By the name that the operator gave it, if any. */
static struct apn apn_named(const struct step *step, const struct subscribed_apn *subscribed,
                            const struct apn *asked)
{
    const struct apn_config *apn = config_find_apn(step->config, asked->name);

    if (apn)
        return apn->apn;
    return subscribed && !is_wildcard(subscribed) ? subscribed->apn : *asked;
}

static bool is_usable(struct step *step, const struct mme_ue *ue,
                      const struct subscription *profile, const char *apn)
{
    const struct subscribed_apn *subscribed = pdn_subscription(profile, apn);

    return apn[0] && subscribed &&
           (lipa_is_required(step, ue, subscribed) || lipa_applies(step, ue, subscribed, apn) ||
            gateways_have_apn(step, subscribed, apn));
}

/* 4.3.8.1 */
static struct apn select_apn(struct step *step, const struct mme_ue *ue,
                             const struct subscription *profile, const struct apn *asked)
{
    const struct config *config = step->config;

    /* Only at attach: later the UE has its default APN already, and asks for something else. */
    if (!asked->name[0] || relay_selects_donor(ue) ||
        (config->unknown_apn_gets_default && ue->state == EMM_ATTACHING &&
         !is_usable(step, ue, profile, asked->name)))
        asked = sharing_default_apn(step, ue, profile,
                                    is_wildcard(&profile->apns[0]) ? &config->apns[0].apn
                                                                   : &profile->apns[0].apn);
    return apn_named(step, pdn_subscription(profile, asked->name), asked);
}

static uint8_t only(uint8_t pdn_type)
{
    return pdn_type == PDN_IPV4 ? ESM_CAUSE_IPV4_ONLY : ESM_CAUSE_IPV6_ONLY;
}

static uint8_t object(struct step *step, enum reason reason, const char *detail, uint8_t cause)
{
    blame_with(step, reason, 0, "%s", detail);
    return cause;
}

/* Fills in the PDN connection to ask for, or gives the ESM cause against it. */
static uint8_t admit(struct step *step, struct mme_ue *ue, const struct subscription *profile,
                     const struct esm_message *request, struct mme_pdn *pdn)
{
    struct apn apn = select_apn(step, ue, profile, &request->apn);
    const struct subscribed_apn *subscribed = pdn_subscription(profile, apn.name);

    if (request->request_type == PDN_REQUEST_EMERGENCY)
        return object(step, REASON_EMERGENCY_OFF, "", ESM_CAUSE_SERVICE_NOT_SUPPORTED);
    if (request->request_type == PDN_REQUEST_HANDOVER ||
        request->request_type == PDN_REQUEST_EMERGENCY_HANDOVER)
        return object(step, REASON_NOT_SUPPORTED, "handover from Wi-Fi", ESM_CAUSE_NO_SUCH_PDN);
    if (request->request_type != PDN_REQUEST_INITIAL)
        return object(step, REASON_NOT_SUPPORTED, "this type of request",
                      ESM_CAUSE_SERVICE_NOT_SUPPORTED);
    if (config_is_emergency_apn(step->config, apn.name))
        return emergency_refuse_apn(step);
    if (!subscribed || (!relay_selects_donor(ue) && !is_usable(step, ue, profile, apn.name))) {
        if (!subscribed && config_find_apn(step->config, apn.name))
            return object(step, REASON_APN_NOT_SUBSCRIBED, apn.name,
                          ESM_CAUSE_SERVICE_NOT_SUBSCRIBED);
        return object(step, REASON_UNKNOWN_APN, apn.name, ESM_CAUSE_UNKNOWN_APN);
    }
    if (!sharing_offers_apn(step, ue, apn.name))
        return object(step, REASON_APN_OF_OTHER_OPERATOR, apn.name,
                      ESM_CAUSE_SERVICE_NOT_SUBSCRIBED);
    if (request->pdn_type < PDN_IPV4 || request->pdn_type > PDN_IPV4V6)
        return object(step, REASON_PDN_TYPE, apn.name, ESM_CAUSE_UNKNOWN_PDN_TYPE);

    /* 5.3.1.1 */
    *pdn = (struct mme_pdn){.apn = apn,
                            .pdn_type = request->pdn_type & allowed_types(subscribed),
                            .qos_terms = pdn_qos_terms(subscribed)};
    if (!pdn->pdn_type)
        return object(step, REASON_PDN_TYPE, apn.name, only(allowed_types(subscribed)));
    if (pdn->pdn_type != request->pdn_type)
        pdn->type_cause = only(pdn->pdn_type);

    /* TS 24.301 6.5.1.6 a */
    FOR_EACH (other, ue->pdns)
        if (other->pdn_type & pdn->pdn_type && !pdn_is_closing(ue, other->lbi) &&
            apn_matches(other->apn.name, pdn->apn.name))
            return object(step, REASON_ALREADY_CONNECTED, apn.name,
                          ESM_CAUSE_MULTIPLE_PDNS_FOR_APN);
    if (lipa_applies(step, ue, subscribed, apn.name))
        pdn->offload = OFFLOAD_LIPA;
    return lipa_refusal(step, ue, subscribed, apn.name);
}

static struct mme_pdn *free_pdn(struct mme_ue *ue)
{
    FOR_EACH (pdn, ue->pdns)
        if (!pdn->lbi)
            return pdn;
    return NULL;
}

static uint8_t maximum_restriction(struct mme_ue *ue)
{
    uint8_t maximum = 0;

    FOR_EACH (pdn, ue->pdns)
        if (pdn->restriction > maximum && !pdn_is_closing(ue, pdn->lbi))
            maximum = pdn->restriction;
    return maximum;
}

struct gtp_message pdn_session_request(struct step *step, struct mme_ue *ue,
                                       const struct mme_pdn *pdn)
{
    return (struct gtp_message){
        .type = GTP_CREATE_SESSION_REQUEST,
        .lbi = pdn->lbi,
        .apn = pdn->apn,
        .subscriber = {profile_of(step, ue)->msisdn, ue->imeisv, ue->emergency.claimed_imsi},
        .place = {ue->link.tai, ue->link.ecgi, csg_checked(step, ue, ue->link.csg)},
        .pgw = pdn->pgw,
        .trace = tracing_for_gateways(ue),
        .pdn_type = pdn->pdn_type,
        .low_priority = pdn->low_priority,
        .restriction = maximum_restriction(ue)};
}

void pdns_adopt_terms(struct step *step, struct mme_ue *ue)
{
    const struct subscription *profile = profile_of(step, ue);

    FOR_EACH (pdn, ue->pdns) {
        const struct subscribed_apn *subscribed =
            pdn->lbi ? pdn_subscription(profile, pdn->apn.name) : NULL;

        if (subscribed) {
            pdn->qos_terms = pdn_qos_terms(subscribed);
            pdn->address_terms = pdn_address_terms(subscribed, pdn->pdn_type);
            sipto_adopt(step, subscribed, pdn);
        }
    }
}

/* Step 2 */
void pdn_connectivity_request(struct step *step, struct mme_ue *ue,
                              const struct esm_message *request)
{
    const struct subscription *profile = profile_of(step, ue);
    struct mme_pdn *pdn = free_pdn(ue);
    struct mme_pdn wanted;

    /* A repeated request, whose answer has a timer of its own. */
    FOR_EACH (bearer, ue->bearers)
        if (bearer->pti == request->pti)
            return;

    /* Its gateways or its MME are changing; it asks again when its timer expires. */
    if (is_relocating(ue))
        return;

    uint8_t cause = emergency_decides(step, ue, request)
                        ? emergency_admit(step, ue, request, &wanted)
                        : admit(step, ue, profile, request, &wanted);

    if (!cause && !wanted.is_emergency && congestion_bars_apn(step, ue, wanted.apn.name, request)) {
        blame_with(step, REASON_APN_CONGESTED, 0, "%s", wanted.apn.name);
        reject(step, ue, request->pti, ESM_CAUSE_INSUFFICIENT_RESOURCES, true);
        return;
    }

    struct mme_bearer *bearer = !cause && pdn ? bearer_add(ue) : NULL;

    if (!bearer) {
        blame(step, REASON_TOO_MANY_BEARERS, 0);
        reject(step, ue, request->pti, cause ? cause : ESM_CAUSE_TOO_MANY_BEARERS, false);
        return;
    }
    tracing_follow(step, ue, &profile->trace);
    *pdn = wanted;
    pdn->lbi = bearer->ebi;
    pdn->low_priority = request->low_priority && !pdn->is_emergency;
    bearer->state = BEARER_CREATING;
    bearer->pti = request->pti;
    ue->wants_access = true;

    const struct subscribed_apn *subscribed = terms_of(step, profile, pdn);
    struct gtp_message creation = pdn_session_request(step, ue, pdn);

    /* 4.3.8.1 */
    if (pdn->offload != OFFLOAD_LIPA) {
        creation.ipv4 = subscribed->static_ipv4;
        creation.ipv6 = subscribed->static_ipv6;
    }
    creation.pco = request->extended_pco.size ? request->extended_pco : request->pco;
    creation.extended_pco = request->extended_pco.size > 0;
    creation.high_priority = priority_exempts(step, ue);
    creation.piggybacks = true;
    creation.qos = subscribed->qos;
    creation.ambr = subscribed->ambr;
    pdn->address_terms = pdn_address_terms(subscribed, pdn->pdn_type);
    if (!gateways_ask(step, ue, pdn, &creation)) {
        blame_with(step, REASON_GATEWAY_UNREACHABLE, 0, "%s", pdn->apn.name);
        bearer_remove(ue, bearer);
        reject(step, ue, request->pti, ESM_CAUSE_SERVICE_OUT_OF_ORDER, false);
    } else if (ue->state != EMM_ATTACHING) {
        attempt_begin_in(step, slot_of_bearer(bearer->ebi), PROCEDURE_PDN_CONNECTIVITY);
    }
}

/* On the wire a refusal does not say which family the APN has, but it is not the one asked for. */
static uint8_t refusal_cause(const struct mme_pdn *pdn, const struct gtp_message *response)
{
    if (response->cause != GTP_PDN_TYPE_NOT_SUPPORTED)
        return esm_cause_of(response->cause);
    return pdn->pdn_type == PDN_IPV4V6 ? ESM_CAUSE_UNKNOWN_PDN_TYPE
                                       : only(pdn->pdn_type ^ PDN_IPV4V6);
}

/* Why the UE gets another PDN type than it asked for, or 0. */
static uint8_t type_cause(const struct mme_pdn *pdn, const struct gtp_message *response)
{
    if (response->cause == GTP_NEW_PDN_TYPE_SINGLE_ADDRESS)
        return ESM_CAUSE_SINGLE_ADDRESS_ONLY;
    if (response->cause == GTP_NEW_PDN_TYPE_BY_PREFERENCE)
        return only(response->pdn_type);
    return pdn->type_cause;
}

/* A P-GW need not repeat the QoS and the APN-AMBR that it was asked for. */
static struct gtp_message granted_terms(const struct step *step, const struct mme_ue *ue,
                                        const struct mme_pdn *pdn,
                                        const struct subscribed_apn *subscribed,
                                        const struct gtp_message *response)
{
    struct gtp_message terms = {.qos = response->qos, .ambr = response->ambr};

    if (subscribed && !terms.qos.qci)
        terms.qos = subscribed->qos;
    if (subscribed && !terms.ambr.uplink && !terms.ambr.downlink)
        terms.ambr = subscribed->ambr;
    gateways_fill_defaults(step, ue, pdn, &terms);
    return terms;
}

/* Steps 6 and 7 */
void pdn_created(struct step *step, struct mme_ue *ue, const struct gtp_message *response)
{
    struct mme_pdn *pdn = pdn_of(ue, response->lbi);
    struct mme_bearer *bearer = bearer_of(ue, response->lbi);

    if (!pdn || !bearer || bearer->state != BEARER_CREATING ||
        bearer->reference != response->reference) {
        /* It is late. A newer request to the same S-GW has taken its place there too. */
        if (gtp_accepted(response->cause) && !(pdn && same_node(&ue->sgw, &response->from)))
            gtp_send(step, S11_TO_SGW,
                     &(struct gtp_message){.type = GTP_DELETE_SESSION_REQUEST,
                                           .to = response->from,
                                           .lbi = response->lbi});
        return;
    }
    if (!gtp_accepted(response->cause) && gateways_ask_again(step, ue, pdn, response))
        return;
    if (!gtp_accepted(response->cause)) {
        struct esm_message refusal = {.pti = bearer->pti, .cause = refusal_cause(pdn, response)};
        bool congested = response->cause == GTP_APN_CONGESTION;

        blame_gateway(step, response, pdn->apn.name);
        if (congested)
            congestion_back_off(step, pdn->apn.name, response);
        bearer_remove(ue, bearer);
        /* It has the PAP or CHAP refusal. */
        if (response->cause == GTP_USER_AUTHENTICATION_FAILED)
            *(response->extended_pco ? &refusal.extended_pco : &refusal.pco) = response->pco;
        send_reject(step, ue, refusal, congested);
        return;
    }

    const struct subscribed_apn *subscribed = terms_of(step, profile_of(step, ue), pdn);
    struct gtp_message terms = granted_terms(step, ue, pdn, subscribed, response);
    struct esm_message request = {
        .type = ESM_ACTIVATE_DEFAULT_BEARER_REQUEST,
        .ebi = bearer->ebi,
        .pti = bearer->pti,
        .cause = type_cause(pdn, response),
        .apn = pdn->apn,
        .pdn_type = response->pdn_type,
        .ipv4 = response->ipv4,
        .interface_id = response->interface_id,
        .qos = terms.qos,
        .apn_ambr = terms.ambr,
        .is_lipa = pdn->offload == OFFLOAD_LIPA,
    };

    *(response->extended_pco ? &request.extended_pco : &request.pco) = response->pco;
    if (subscribed && pdn->address_terms == pdn_address_terms(subscribed, pdn->pdn_type))
        pdn->address_terms = pdn_address_terms(subscribed, response->pdn_type);
    pdn->pdn_type = response->pdn_type;
    pdn->type_cause = 0;
    pdn->restriction = response->restriction;
    pdn->delay_tolerant = response->delay_tolerant;
    pdn->ambr = terms.ambr;
    pdn->pgw = response->pgw;
    pdn->ipv4 = response->ipv4;
    pdn->ipv6 = response->ipv6;
    pdn->request = (struct bytes){0};
    pdn->pgw_choice = ue->sgw_choice = bearer->reference = 0;
    ue->sgw = response->from;
    bearer->qos = terms.qos;
    bearer->pgw = response->pgw_tunnel;
    bearer->sgw = response->tunnel;
    reporting_obey(step, ue, response);
    offload_created(step, ue, pdn);
    procedure_begin(step, bearer, BEARER_ACTIVATING, &request);
    /* Annex F: the request that came with this response is the next event, and joins it. */
    if (response->piggybacks)
        timer_start_ms(step, &ue->pause_timer, PIGGYBACK_MS);
}
