/*
 * GUTI reallocation (TS 23.401 5.3.7, TS 24.301 5.4.1). The old and the new M-TMSI both find the
 * UE until it confirms the new one, or uses it.
 */
#include "workers/mme/sgs.h"
#include "workers/mme/sharing.h"

struct guti guti_offer(struct step *step, struct mme_ue *ue)
{
    /* If another subscriber has it, the commit fails and the step runs again. */
    while (!ue->offered_m_tmsi || ue->offered_m_tmsi == ue->m_tmsi)
        ue->offered_m_tmsi =
            m_tmsi_make(step->identifiers, step->subject, (uint32_t)step_random(step));
    ue->offered_mme_code = incarnation_mme_code(ue->link.connection.frontend);
    ue->wants_new_guti = false;
    return (struct guti){sharing_registered_plmn(step->config, ue), step->config->mme_group,
                         ue->offered_mme_code, ue->offered_m_tmsi};
}

/* 5.4.1.6 a */
void guti_used(struct mme_ue *ue, uint32_t m_tmsi)
{
    if (!ue->offered_m_tmsi)
        return;
    if (m_tmsi == ue->offered_m_tmsi) {
        ue->m_tmsi = m_tmsi;
        ue->mme_code = ue->offered_mme_code;
        ue->offered_m_tmsi = ue->offered_mme_code = 0;
    } else {
        ue->wants_new_guti = true;
    }
}

void guti_reallocation_begin(struct step *step, struct mme_ue *ue)
{
    emm_await(step, ue, ANSWER_GUTI_COMPLETE,
              emm_bytes(step, &(struct emm_message){.type = EMM_GUTI_REALLOCATION_COMMAND,
                                                    .guti = guti_offer(step, ue)}));
    nas_send(step, ue, ue->pending.plain);
}

/* GUTI Reallocation Complete, or Tracking Area Update Complete. */
void guti_confirmed(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink)
{
    if (ue->awaited !=
        (uplink->emm.type == EMM_TAU_COMPLETE ? ANSWER_TAU_COMPLETE : ANSWER_GUTI_COMPLETE))
        return;
    emm_answered(ue);
    guti_used(ue, ue->offered_m_tmsi);
    if (uplink->emm.type == EMM_TAU_COMPLETE)
        sgs_identity_confirmed(step, ue);
}
