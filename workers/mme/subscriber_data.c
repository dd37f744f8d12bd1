/*
 * The subscription as the MME has it: barring and mobility restrictions (TS 23.401 4.3.5.7),
 * Insert and Delete Subscriber Data (TS 29.272 5.2.2), and what follows them (5.3.9.2, 5.4.2.2).
 */
#include "workers/mme/csg.h"
#include "workers/mme/emergency.h"
#include "workers/mme/location_reporting.h"
#include "workers/mme/offload.h"
#include "workers/mme/relay.h"
#include "workers/mme/sharing.h"

const struct subscription *profile_of(struct step *step, const struct mme_ue *ue)
{
    struct subscription *profile = arena_take(step->arena, sizeof *profile);

    subscription_read(ue->profile, profile);
    return profile;
}

bool profile_forbids_tac(const struct subscription *profile, uint16_t tac)
{
    FOR_EACH (forbidden, profile->forbidden_tacs)
        if (forbidden->in_use && forbidden->tac == tac)
            return true;
    return false;
}

static enum reason objection(struct step *step, const struct mme_ue *ue)
{
    const struct subscription *profile = profile_of(step, ue);

    if (profile->barred)
        return REASON_BARRED;
    if (profile->roaming_restricted)
        return REASON_ROAMING;
    if (!sharing_admits(step, ue->link.tai.plmn))
        return REASON_OTHER_OPERATOR;
    if (profile->eutran_forbidden || profile_forbids_tac(profile, ue->link.tai.tac))
        return REASON_FORBIDDEN_TAC;
    if (!config_serves_tai(step->config, ue->link.tai))
        return REASON_TAC_NOT_SERVED;
    return relay_objection(step, ue, profile);
}

static uint8_t cause_of(const struct step *step, enum reason reason)
{
    if (reason == REASON_BARRED)
        return step->config->causes.barred;
    if (reason == REASON_ROAMING)
        return EMM_CAUSE_EPS_NOT_ALLOWED_IN_PLMN;
    if (reason == REASON_NOT_IN_CSG || reason == REASON_CSG_EXPIRED)
        return EMM_CAUSE_NOT_AUTHORIZED_FOR_CSG;
    if (relay_cause(reason))
        return relay_cause(reason);
    if (reason == REASON_OTHER_OPERATOR)
        return step->config->causes.roaming_not_allowed;
    return reason ? step->config->causes.forbidden_area : 0;
}

/* A closed cell turns down a request, but is no reason to detach a UE that is there already. */
static enum reason objection_to_request(struct step *step, const struct mme_ue *ue)
{
    enum reason reason = objection(step, ue);

    if (!reason)
        reason = relay_donor_objection(ue);
    return reason ? reason : csg_objection(step, ue, ue->link.csg);
}

uint8_t profile_refusal(struct step *step, const struct mme_ue *ue)
{
    return cause_of(step, ue->located ? objection_to_request(step, ue) : objection(step, ue));
}

static uint8_t blame_objection(struct step *step, const struct mme_ue *ue, enum reason reason)
{
    if (reason == REASON_FORBIDDEN_TAC || reason == REASON_TAC_NOT_SERVED)
        blame_with(step, reason, 0, "%u", ue->link.tai.tac);
    else if (reason == REASON_OTHER_OPERATOR)
        blame_with(step, reason, 0, "%s", plmn_text(ue->link.tai.plmn).text);
    else if (reason == REASON_NOT_IN_CSG || reason == REASON_CSG_EXPIRED)
        csg_blame(step, reason, ue->link.csg);
    else
        blame(step, reason, 0);
    if (relay_cause(reason))
        relay_count_refusal(step);
    return cause_of(step, reason);
}

uint8_t profile_blame(struct step *step, const struct mme_ue *ue)
{
    return blame_objection(step, ue, objection_to_request(step, ue));
}

static bool forbids_more(const struct subscription *profile, const struct subscription *other)
{
    FOR_EACH (forbidden, profile->forbidden_tacs)
        if (forbidden->in_use && !profile_forbids_tac(other, forbidden->tac))
            return true;
    return false;
}

void profile_replace(struct step *step, struct mme_ue *ue, struct bytes profile)
{
    const struct subscription *before = profile_of(step, ue);

    ue->profile = profile;
    ue->profile_changed = true;

    const struct subscription *after = profile_of(step, ue);

    tracing_follow(step, ue, &after->trace);
    /* In ECM-CONNECTED it is the eNodeB that keeps the UE out of an area. */
    if (ue->access != ACCESS_NONE && (forbids_more(before, after) || forbids_more(after, before)))
        ue->wants_restrictions = true;
}

/* With an id of 0 it finds a free slot. */
static struct subscribed_apn *context_of(struct subscription *profile, uint32_t id)
{
    FOR_EACH (subscribed, profile->apns)
        if (subscribed->context_id == id)
            return subscribed;
    return NULL;
}

static bool merge_apns(struct subscription *profile, const struct subscription *news,
                       uint32_t default_context)
{
    FOR_EACH (subscribed, news->apns) {
        if (!subscribed->context_id)
            continue;

        struct subscribed_apn *slot = context_of(profile, subscribed->context_id);

        slot = slot ? slot : context_of(profile, 0);
        if (!slot)
            return false;
        *slot = *subscribed;
    }

    struct subscribed_apn *first = default_context ? context_of(profile, default_context) : NULL;

    if (first) {
        struct subscribed_apn former = profile->apns[0];

        profile->apns[0] = *first;
        *first = former;
    }
    return first != NULL;
}

/* The default APN cannot be withdrawn. */
static bool withdraw_apns(struct subscription *profile, struct bytes contexts)
{
    for (struct reader ids = reader_of(contexts); ids.left;) {
        struct subscribed_apn *subscribed = context_of(profile, read_u32(&ids));

        if (subscribed == &profile->apns[0])
            return false;
        if (subscribed)
            *subscribed = (struct subscribed_apn){0};
    }
    return true;
}

static void copy_parts(struct subscription *profile, const struct subscription *news,
                       unsigned parts)
{
#define PART(part, member)                                                                      \
    {                                                                                           \
        part, offsetof(struct subscription, member), sizeof MEMBER(struct subscription, member) \
    }
    static const struct {
        enum profile_part part;
        size_t offset;
        size_t size;
    } members[] = {
        PART(PART_BARRING, barred),
        PART(PART_MSISDN, msisdn),
        PART(PART_AMBR, ue_ambr),
        PART(PART_AREAS, forbidden_tacs),
        PART(PART_TIMER, t3412_seconds),
        PART(PART_TRACE, trace),
        PART(PART_MPS, mps),
        PART(PART_RFSP, rfsp),
        PART(PART_ACCESS, eutran_forbidden),
        PART(PART_ROAMING, roaming_restricted),
        PART(PART_CSGS, csgs),
        PART(PART_RELAY, is_relay),
        PART(PART_LIPA, lipa_when_roaming),
        PART(PART_ALL_APNS, apns),
        PART(PART_ALL_APNS, unknown),
    };

    FOR_EACH (member, members)
        if (parts & member->part)
            memcpy((char *)profile + member->offset, (const char *)news + member->offset,
                   member->size);
}

/* A withdrawal replaces its parts by those of an empty profile. All is changed, or nothing. */
static enum s6a_result apply(struct step *step, struct mme_ue *ue,
                             const struct s6a_message *request)
{
    bool withdraws = request->type == S6A_DELETE_SUBSCRIBER_DATA_REQUEST;
    struct subscription profile;
    struct subscription news;

    if (!hss_is_sender(ue, request))
        return S6A_USER_UNKNOWN;
    /* It has overtaken the Update Location Answer, or that is yet to be asked for. */
    if (!ue->profile.size)
        return S6A_UNABLE_TO_COMPLY;
    if (!subscription_read(ue->profile, &profile) || !subscription_read(request->profile, &news) ||
        (withdraws && request->parts & PART_ALL_APNS))
        return S6A_UNABLE_TO_COMPLY;
    /* A trace that has taken the place of the one withdrawn stays. */
    if (withdraws && profile.trace.reference.id != request->trace_id)
        news.trace = profile.trace;
    copy_parts(&profile, &news, request->parts);
    if (request->parts & PART_SOME_APNS &&
        !(withdraws ? withdraw_apns(&profile, request->contexts)
                    : merge_apns(&profile, &news, request->default_context)))
        return S6A_UNABLE_TO_COMPLY;
    if (request->parts)
        profile_replace(step, ue, step_pack(step, &subscription_schema, &profile));
    ue->reports_activity |= request->reachability;
    return S6A_SUCCESS;
}

void profile_change(struct step *step, struct mme_ue *ue, const struct s6a_message *request)
{
    enum s6a_result result = apply(step, ue, request);

    if (result == S6A_SUCCESS && request->location_wish)
        locating_serve_hss(step, ue, request);
    else
        s6a_answer(step, request, &(struct s6a_message){.result = result});
}

static void enforce_on_pdn(struct step *step, struct mme_ue *ue, const struct subscription *profile,
                           struct mme_pdn *pdn)
{
    const struct subscribed_apn *subscribed = pdn_subscription(profile, pdn->apn.name);

    sipto_enforce(step, ue, subscribed, pdn);
    if (!subscribed || !sharing_offers_apn(step, ue, pdn->apn.name)) {
        pdn_disconnect(step, ue, pdn->lbi, PTI_NONE, ESM_CAUSE_REGULAR_DEACTIVATION);
    } else if (pdn->address_terms != pdn_address_terms(subscribed, pdn->pdn_type)) {
        pdn_disconnect(step, ue, pdn->lbi, PTI_NONE, ESM_CAUSE_REACTIVATION_REQUESTED);
    } else if (pdn->qos_terms != pdn_qos_terms(subscribed)) {
        /* 5.4.2.2 step 2b */
        pdn->qos_terms = pdn_qos_terms(subscribed);

        struct gtp_message command = {.type = GTP_MODIFY_BEARER_COMMAND,
                                      .lbi = pdn->lbi,
                                      .qos = subscribed->qos,
                                      .ambr = subscribed->ambr};

        gateways_fill_defaults(step, ue, pdn, &command);
        s11_send(step, ue, &command);
    }
}

void profile_enforce(struct step *step, struct mme_ue *ue)
{
    const struct subscription *profile = profile_of(step, ue);
    uint8_t refusal = blame_objection(step, ue, objection(step, ue));

    ue->profile_changed = false;
    rfsp_choose(step, ue, profile);
    if (refusal && !emergency_spares(step, ue)) {
        detach_begin(step, ue, DETACH_NO_REATTACH, refusal, NO_REASON);
        return;
    }
    FOR_EACH (pdn, ue->pdns)
        if (pdn->lbi && !pdn->is_emergency && !pdn_is_closing(ue, pdn->lbi))
            enforce_on_pdn(step, ue, profile, pdn);
}
