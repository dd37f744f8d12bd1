/*
 * Identification (TS 23.401 5.3.2.1 step 4, TS 24.301 5.4.4). Until the UE has given its IMSI, its
 * request lies in a stranger's record, or in that of the GUTI's owner, who may be someone else. So
 * the answer hands the connection, with the request, to the IMSI's own record.
 */
#include "workers/mme/emergency.h"
#include "workers/mme/mobility.h"

void identification_begin(struct step *step, struct mme_ue *ue)
{
    vetting_ask(
        step, ue, VETTING_IDENTITY,
        &(struct emm_message){.type = EMM_IDENTITY_REQUEST, .identity_type = IDENTITY_IMSI});
}

void identification_hand_on(struct step *step, struct mme_ue *ue, imsi_t imsi, struct bytes context)
{
    struct vetting handed = {.link = ue->vetting.link,
                             .request = ue->vetting.request,
                             .context = context,
                             .claimed_imsi = ue->vetting.claimed_imsi,
                             .imeisv = ue->vetting.imeisv,
                             .began_ms = attempt_withdraw(step, SLOT_VETTED)};

    step_output(step, &(struct output){.kind = OUTPUT_REDIRECT,
                                       .subject = imsi,
                                       .connection = handed.link.connection,
                                       .argument = context.size > 0,
                                       .payload = step_pack(step, &vetting_schema, &handed)});
    ue->vetting = (struct vetting){0};
}

void identity_response(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink)
{
    if (subject_is_imsi(uplink->emm.imsi))
        identification_hand_on(step, ue, uplink->emm.imsi, (struct bytes){0});
    else if (!emergency_waives(step, ue, 0))
        vetting_refuse(step, ue, EMM_CAUSE_IDENTITY_NOT_DERIVED, REASON_NO_IDENTITY);
}

void mme_receive_identified(struct step *step, struct mme_ue *ue, const struct event_item *event)
{
    struct vetting handed;

    if (!schema_read(event->payload, &vetting_schema, &handed))
        return;
    attempt_resume(step, handed.began_ms);
    if (is_equipment(step->subject)) {
        emergency_take_over(step, ue, &handed);
        return;
    }
    if (handed.context.size) {
        relocation_take_over(step, ue, &handed);
        return;
    }

    struct nas_uplink uplink = {.link = handed.link, .plain = handed.request};

    emm_decode(uplink.plain, NAS_UPLINK, &uplink.emm);
    vetting_begin(step, ue, &uplink, true);
}
