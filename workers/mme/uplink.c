/* Which NAS messages are believed (TS 24.301 4.4.4.3), and which procedure each belongs to. */
#include "workers/mme/emergency.h"
#include "workers/mme/sgs.h"

COUNTER(mme_nas_discarded, "NAS messages that failed their integrity check, and were dropped");
COUNTER(mme_nas_malformed, "NAS messages of an unknown type or with a bad mandatory element");

enum {
    DEREGISTERED = 1 << EMM_DEREGISTERED,
    ATTACHING = 1 << EMM_ATTACHING,
    REGISTERED = 1 << EMM_REGISTERED,
    DETACHING = 1 << EMM_DETACHING,
    ARRIVING = 1 << EMM_ARRIVING,
    ANY_STATE = DEREGISTERED | ATTACHING | REGISTERED | DETACHING | ARRIVING,
};

/* A message in any other state is late or repeated, and is dropped. */
static const struct {
    enum emm_type type;
    unsigned states;
    emm_handler *handle;
} emm_procedures[] = {
    {EMM_ATTACH_REQUEST, ANY_STATE, attach_repeated},
    {EMM_ATTACH_COMPLETE, ATTACHING, attach_complete},
    {EMM_DETACH_REQUEST, ANY_STATE, detach_request},
    {EMM_DETACH_ACCEPT, DETACHING, detach_accept},
    {EMM_DETACH_ACCEPT, REGISTERED, sgs_reattach_accepted},
    {EMM_UPLINK_NAS_TRANSPORT, REGISTERED, sgs_uplink},
    {EMM_TAU_REQUEST, DEREGISTERED | ATTACHING | REGISTERED, tau_request},
    {EMM_TAU_COMPLETE, REGISTERED, guti_confirmed},
    {EMM_GUTI_REALLOCATION_COMPLETE, REGISTERED, guti_confirmed},
    {EMM_EXTENDED_SERVICE_REQUEST, DEREGISTERED | REGISTERED, service_request},
};

static const struct {
    enum emm_type type;
    enum vetting_stage stage;
    emm_handler *handle;
} vetting_answers[] = {
    {EMM_IDENTITY_RESPONSE, VETTING_IDENTITY, identity_response},
    {EMM_AUTHENTICATION_RESPONSE, VETTING_CHALLENGE, authentication_response},
    {EMM_AUTHENTICATION_FAILURE, VETTING_CHALLENGE, authentication_failure},
    {EMM_SECURITY_MODE_COMPLETE, VETTING_SECURITY_MODE, security_mode_complete},
    {EMM_SECURITY_MODE_REJECT, VETTING_SECURITY_MODE, security_mode_reject},
    {EMM_SECURITY_MODE_REJECT, VETTING_NULL_SECURITY, security_mode_reject},
};

static const struct {
    enum esm_type type;
    unsigned states;
    bool is_request; /* which the next message type rejects */
    esm_handler *handle;
} esm_procedures[] = {
    {ESM_INFORMATION_RESPONSE, ATTACHING, false, attach_information},
    {ESM_PDN_CONNECTIVITY_REQUEST, REGISTERED, true, pdn_connectivity_request},
    {ESM_PDN_DISCONNECT_REQUEST, REGISTERED, true, pdn_disconnect_request},
    {ESM_RESOURCE_ALLOCATION_REQUEST, REGISTERED, true, resources_request},
    {ESM_RESOURCE_MODIFICATION_REQUEST, REGISTERED, true, resources_request},
    {ESM_ACTIVATE_DEFAULT_BEARER_ACCEPT, REGISTERED, false, procedure_accepted},
    {ESM_ACTIVATE_DEFAULT_BEARER_REJECT, ATTACHING | REGISTERED, false, procedure_rejected},
    {ESM_ACTIVATE_DEDICATED_BEARER_ACCEPT, ATTACHING | REGISTERED, false, procedure_accepted},
    {ESM_ACTIVATE_DEDICATED_BEARER_REJECT, ATTACHING | REGISTERED, false, procedure_rejected},
    {ESM_MODIFY_BEARER_ACCEPT, REGISTERED, false, procedure_accepted},
    {ESM_MODIFY_BEARER_REJECT, REGISTERED, false, procedure_rejected},
    {ESM_DEACTIVATE_BEARER_ACCEPT, REGISTERED, false, procedure_accepted},
    {ESM_STATUS, REGISTERED, false, procedure_status},
};

/* 7.3 to 7.5 */
static uint8_t esm_objection(const struct esm_message *message, bool is_request)
{
    if (is_request && (message->pti == PTI_NONE || message->pti == PTI_RESERVED))
        return ESM_CAUSE_INVALID_PTI;
    if (is_request && message->ebi)
        return ESM_CAUSE_INVALID_EBI;
    return message->refusal;
}

static enum procedure procedure_of_esm_request(enum esm_type type)
{
    if (type == ESM_PDN_CONNECTIVITY_REQUEST)
        return PROCEDURE_PDN_CONNECTIVITY;
    return type == ESM_PDN_DISCONNECT_REQUEST ? PROCEDURE_PDN_DISCONNECT : NO_PROCEDURE;
}

static void dispatch_esm(struct step *step, struct mme_ue *ue, struct bytes plain)
{
    struct esm_message message;
    bool is_readable = esm_decode(plain, NAS_UPLINK, &message);
    bool is_request = false;
    esm_handler *handle = NULL;

    FOR_EACH (row, esm_procedures) {
        if (row->type == message.type && row->states & 1 << ue->state) {
            is_request = row->is_request;
            handle = row->handle;
        }
    }

    uint8_t cause = esm_objection(&message, is_request);

    step_note(step, LOG_DEBUG, "received %s", esm_type_name(message.type));
    if (!is_readable)
        step_count(step, &mme_nas_malformed);
    if (cause && is_request) {
        blame(step, REASON_MALFORMED, ESM_CAUSES | cause);
        attempt_refuse(step, procedure_of_esm_request(message.type));
    }
    if (cause && message.type != ESM_STATUS)
        esm_send(step, ue,
                 &(struct esm_message){.type = is_request ? message.type + 1 : ESM_STATUS,
                                       .ebi = is_request ? 0 : message.ebi,
                                       .pti = message.pti,
                                       .cause = cause});
    else if (is_readable && handle)
        handle(step, ue, &message);
}

static bool answer_vetting(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink)
{
    FOR_EACH (row, vetting_answers) {
        if (row->type == uplink->emm.type && row->stage == ue->vetting.stage &&
            !uplink->emm.refusal) {
            row->handle(step, ue, uplink);
            return true;
        }
    }
    return false;
}

void uplink_dispatch(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink)
{
    const struct emm_message *message = &uplink->emm;

    if (!message->switch_off)
        reachability_report(step, ue);
    if (message->type != EMM_DETACH_REQUEST && message->type != EMM_ATTACH_REQUEST) {
        location_restore(step, ue);
        sgs_report_activity(step, ue);
    }
    if (nas_protocol_of(uplink->plain) == NAS_PROTOCOL_ESM) {
        dispatch_esm(step, ue, uplink->plain);
        return;
    }
    step_note(step, LOG_DEBUG, "received %s", emm_type_name(message->type));
    if (message->refusal) {
        struct emm_message reject = emm_refusal(message, message->refusal);

        step_count(step, &mme_nas_malformed);
        blame(step, REASON_MALFORMED, message->refusal);
        attempt_refuse(step, procedure_of_request(message->type));
        if (reject.type)
            emm_send(step, ue, &reject);
        else if (message->type != EMM_STATUS)
            emm_send(step, ue,
                     &(struct emm_message){.type = EMM_STATUS, .cause = message->refusal});
        return;
    }
    if (vets_own_connection(ue) && answer_vetting(step, ue, uplink))
        return;
    FOR_EACH (row, emm_procedures) {
        if (row->type == message->type && row->states & 1 << ue->state) {
            row->handle(step, ue, uplink);
            return;
        }
    }
}

/* The UE derives its KeNB from the COUNT of the latest of these, even if that was a repetition. */
static bool renews_kenb(enum emm_type type)
{
    return type == EMM_EXTENDED_SERVICE_REQUEST || type == EMM_TAU_REQUEST ||
           type == EMM_SECURITY_MODE_COMPLETE;
}

void uplink_secure(struct step *step, struct mme_ue *ue, struct bytes pdu)
{
    struct nas_uplink uplink = {.link = ue->link};

    nas_open(step, ue, pdu, &uplink);
    if (!uplink.verified) {
        step_count(step, &mme_nas_discarded);
        return;
    }
    if (ue->access == ACCESS_NONE && renews_kenb(uplink.emm.type))
        ue->kenb_count = uplink.count;
    uplink_dispatch(step, ue, &uplink);
}

static bool may_resume_context(enum emm_type type)
{
    return type == EMM_EXTENDED_SERVICE_REQUEST || type == EMM_TAU_REQUEST ||
           type == EMM_DETACH_REQUEST;
}

static void take_first(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink)
{
    /* Every attach is authenticated. Its MAC, or its IMSI, only saves asking for the identity. */
    if (!uplink->verified || !may_resume_context(uplink->emm.type)) {
        if (uplink->emm.refusal)
            step_count(step, &mme_nas_malformed);
        vetting_begin(step, ue, uplink,
                      (uplink->verified && !ue->security.is_null) ||
                          uplink->emm.imsi == step->subject);
        return;
    }
    s1_adopt(step, ue, &uplink->link);
    ue->kenb_count = uplink->count;
    uplink_dispatch(step, ue, uplink);
}

void uplink_initial(struct step *step, struct mme_ue *ue, const struct link *link, struct bytes pdu,
                    const struct event_item *event)
{
    struct nas_uplink uplink = {.link = *link};

    nas_open(step, ue, pdu, &uplink);
    if (uplink.verified && subject_is_m_tmsi(event->subject))
        guti_used(ue, subject_m_tmsi(event->subject));
    if (uplink.emm.low_priority && uplink.link.priority == PRIORITY_NORMAL)
        uplink.link.priority = PRIORITY_LOW;
    if (!congestion_refuses(step, ue, &uplink, (uint32_t)event->argument))
        take_first(step, ue, &uplink);
}

void uplink_vetted(struct step *step, struct mme_ue *ue, struct bytes pdu)
{
    struct nas_uplink uplink = {.link = ue->vetting.link};

    if (ue->vetting.stage == VETTING_NULL_SECURITY && emergency_secured(step, ue, pdu))
        return;
    nas_open(step, ue, pdu, &uplink);
    if (answer_vetting(step, ue, &uplink))
        return;

    /* 5.5.1.2.7 e: the same request again is ignored, and another takes the place of the first. */
    if (uplink.emm.type == EMM_ATTACH_REQUEST || may_resume_context(uplink.emm.type)) {
        if (!bytes_equal(uplink.plain, ue->vetting.request))
            take_first(step, ue, &uplink);
    } else {
        step_count(step, &mme_nas_discarded);
    }
}
