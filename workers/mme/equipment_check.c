/*
 * ME identity check (TS 23.401 5.3.10.5), which is step 5b of an attach. The IMEISV came with the
 * Security Mode Complete. The HSS hears of the UE only once its equipment has passed.
 */
#include "workers/mme/emm.h"

COUNTER(mme_equipment_refused, "Attaches that were rejected for blocked or unknown equipment");
COUNTER(mme_equipment_tracked, "Attaches of equipment that is on the tracking list");
COUNTER(mme_equipment_unchecked, "Equipment checks that the EIR gave no verdict on");

static const char *equipment_of(const struct mme_ue *ue, struct label *label)
{
    *label = digits_text(ue->imeisv);
    return ue->imeisv ? label->text : "without an IMEISV";
}

/* Cause #5 is for an emergency attach alone (TS 24.301 5.5.1.2.5A), so it is #6. */
static void refuse(struct step *step, struct mme_ue *ue, enum reason reason)
{
    struct label label;

    blame_with(step, reason, 0, "%s", equipment_of(ue, &label));
    step_count(step, &mme_equipment_refused);
    attach_reject(step, ue, EMM_CAUSE_ILLEGAL_ME, reason);
}

static void conclude(struct step *step, struct mme_ue *ue, enum s6a_result result,
                     enum equipment_status status)
{
    bool is_verdict = result == S6A_SUCCESS || result == S13_EQUIPMENT_UNKNOWN;
    struct label label;

    if (!is_verdict)
        step_count(step, &mme_equipment_unchecked);
    if (result == S6A_SUCCESS && status == EQUIPMENT_TRACKED) {
        step_note(step, LOG_WARNING, "tracked equipment %s attaches in tracking area %u",
                  equipment_of(ue, &label), ue->link.tai.tac);
        step_count(step, &mme_equipment_tracked);
    }
    if (result == S6A_SUCCESS && status == EQUIPMENT_BLOCKED)
        refuse(step, ue, REASON_IMEI_BLOCKED);
    else if (result == S6A_SUCCESS || step->config->eir.admit_unknown)
        location_update(step, ue, true);
    else if (is_verdict)
        refuse(step, ue, REASON_IMEI_UNKNOWN);
    else
        attach_reject(step, ue, step->config->causes.hss_unavailable, REASON_EIR_UNREACHABLE);
}

void equipment_check(struct step *step, struct mme_ue *ue)
{
    if (step->config->eir.check == EQUIPMENT_UNCHECKED) {
        location_update(step, ue, true);
    } else if (!ue->imeisv) {
        conclude(step, ue, S13_EQUIPMENT_UNKNOWN, EQUIPMENT_PERMITTED);
    } else {
        ue->home.awaited = AWAITS_EQUIPMENT_STATUS;
        s6a_send(step, S13_TO_EIR,
                 &(struct s6a_message){.type = S13_IDENTITY_CHECK_REQUEST, .imeisv = ue->imeisv});
    }
}

void mme_receive_s13(struct step *step, struct mme_ue *ue, const struct s6a_message *answer)
{
    if (ue->home.awaited != AWAITS_EQUIPMENT_STATUS)
        return;
    ue->home.awaited = AWAITS_NOTHING;
    conclude(step, ue, answer->result, answer->equipment);
}
