/*
 * The new MME, when a UE comes with the GUTI of another: Identification (TS 23.401 5.3.2.1 step 3),
 * and the context transfer of a tracking area update (5.3.3.1 steps 4 to 7).
 *
 * The old MME is asked from the record that is vetting the request, mostly a stranger's. Its answer
 * names the IMSI, whose record is then handed the connection, the request and the context.
 */
#include "common/config/nodes.h"
#include "workers/mme/mobility.h"
#include "workers/selection/nodes.h"

COUNTER(mme_arrivals, "UEs whose context was fetched from another MME");

bool relocation_can_ask(struct step *step, const struct emm_message *request)
{
    const struct guti *guti = &request->guti;

    if ((request->type != EMM_TAU_REQUEST && request->type != EMM_ATTACH_REQUEST) ||
        !guti->plmn.mnc_digits || request->old_guti_is_mapped ||
        config_is_own_guti(step->config, guti))
        return false;
    return select_old_mme(step, guti).count > 0;
}

/* False when no MME is left to ask. */
static bool ask(struct step *step, struct mme_ue *ue)
{
    struct emm_message request;

    vetting_request(ue, &request);

    struct candidates mmes = select_old_mme(step, &request.guti);

    if (ue->vetting.choice >= mmes.count)
        return false;
    ue->vetting.reference = (uint8_t)step_random(step) | 1;
    s10_send(step, &(struct s10_message){.type = request.type == EMM_TAU_REQUEST
                                                     ? S10_CONTEXT_REQUEST
                                                     : S10_IDENTIFICATION_REQUEST,
                                         .to.address = mmes.addresses[ue->vetting.choice++],
                                         .reference = ue->vetting.reference,
                                         .guti = request.guti,
                                         .target.tai = ue->vetting.link.tai,
                                         .nas = ue->vetting.pdu});
    return true;
}

void relocation_ask(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink)
{
    ue->vetting.stage = VETTING_OLD_MME;
    ue->vetting.pdu = step_keep(step, uplink->pdu);
    if (!ask(step, ue))
        identification_begin(step, ue);
}

/* The old MME vouches for one request, and not for another that has taken its place since. */
static bool answers_vetting(const struct mme_ue *ue, const struct s10_message *response)
{
    return ue->vetting.stage == VETTING_OLD_MME && ue->vetting.reference == response->reference;
}

/* Every attach is authenticated anew, so only the IMSI is of use. */
void identification_response(struct step *step, struct mme_ue *ue,
                             const struct s10_message *response)
{
    if (!answers_vetting(ue, response))
        return;
    if (gtp_accepted(response->cause) && subject_is_imsi(response->imsi))
        identification_hand_on(step, ue, response->imsi, (struct bytes){0});
    else
        identification_begin(step, ue);
}

void relocation_make_room(struct step *step, struct mme_ue *ue, const struct tunnel *sgw)
{
    handover_abort(step, ue, S1AP_CAUSE_HANDOVER_CANCELLED);
    /* Its sessions may be the very ones that are coming, so no P-GW must be told. */
    if (!same_node(&ue->sgw, sgw) && pdn_count(ue))
        leftovers_add_sgw(leftovers_begin(step, ue), ue);
    leftovers_clear(step, ue);
    bearers_forget_all(ue);
    if (is_connected(ue))
        s1ap_send_release(step, ue->link.connection, S1AP_CAUSE_NORMAL_RELEASE);
    vetting_abort(step, ue, S1AP_CAUSE_NORMAL_RELEASE);
    s1_finish_release(step, ue);
    sgw_change_abort(step, ue);
    *ue = (struct mme_ue){0};
}

/* The COUNT of the request, which the old MME has checked, from its low octet in the PDU. */
static void note_count(struct mme_ue *ue, struct bytes pdu)
{
    uint32_t next = ue->security.uplink_count;
    uint8_t low = pdu.size >= NAS_SECURITY_OVERHEAD ? pdu.data[NAS_SECURITY_OVERHEAD - 1] : 0;
    uint8_t behind = (uint8_t)(next - low);

    ue->kenb_count = behind <= next ? next - behind : low;
    ue->security.uplink_count = (uint32_t)max_u64(next, ue->kenb_count + 1);
}

/* Step 7 */
static void acknowledge(struct step *step, const struct mme_ue *arriving, struct tai tai,
                        const struct s10_message *response, bool is_taken)
{
    struct s10_message ack = s10_reply(response, is_taken ? GTP_ACCEPTED : GTP_REQUEST_REJECTED);

    ack.sgw_changes = is_taken && sgw_must_change(step, arriving, tai);
    if (gtp_accepted(response->cause))
        s10_send(step, &ack);
    if (is_taken)
        step_count(step, &mme_arrivals);
}

static bool is_complete(const struct s10_message *response)
{
    return gtp_accepted(response->cause) && response->context && subject_is_imsi(response->imsi);
}

/* Step 5 */
static void first_response(struct step *step, struct mme_ue *ue, const struct s10_message *response)
{
    struct mme_ue *arriving = memset(arena_take(step->arena, sizeof *ue), 0, sizeof *ue);
    bool is_taken = is_complete(response) &&
                    context_import_security(step, response->context, arriving) &&
                    context_import_sessions(step, response->context, arriving);

    arriving->link = ue->vetting.link;
    acknowledge(step, arriving, ue->vetting.link.tai, response, is_taken);
    if (is_taken) {
        arriving->access_keys = (struct access_keys){0};
        arriving->wants_contact |= response->data_waits;
        note_count(arriving, ue->vetting.pdu);
        identification_hand_on(step, ue, response->imsi, step_pack(step, &mme_ue_schema, arriving));
    } else if (response->cause != GTP_USER_AUTHENTICATION_FAILED) {
        if (!response->silent || !ask(step, ue))
            vetting_refuse(step, ue, EMM_CAUSE_IDENTITY_NOT_DERIVED, REASON_OLD_MME);
    } else if (subject_is_imsi(response->imsi)) {
        /* Step 6 */
        identification_hand_on(step, ue, response->imsi, (struct bytes){0});
    } else {
        identification_begin(step, ue);
    }
}

void relocation_take_over(struct step *step, struct mme_ue *ue, const struct vetting *handed)
{
    struct mme_ue *arriving = arena_take(step->arena, sizeof *arriving);

    if (!schema_read(handed->context, &mme_ue_schema, arriving))
        return;
    relocation_make_room(step, ue, &arriving->sgw);
    outcomes_supersede(step, ue);
    *ue = *arriving;
    ue->link = handed->link;
    tau_begin(step, ue, handed->request, true);
}

/* Step 4 again, for a UE that has been authenticated here. */
void relocation_ask_validated(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink)
{
    struct candidates mmes = select_old_mme(step, &uplink->emm.guti);

    attempt_begin(step, PROCEDURE_TAU);
    ue->tau_stage = TAU_CONTEXT;
    ue->tau_request = uplink->plain;
    s10_send(step, &(struct s10_message){.type = S10_CONTEXT_REQUEST,
                                         .to.address = mmes.addresses[0],
                                         .imsi = step->subject,
                                         .guti = uplink->emm.guti,
                                         .target.tai = ue->link.tai,
                                         .validated = true});
}

static void second_response(struct step *step, struct mme_ue *ue,
                            const struct s10_message *response)
{
    struct mme_ue *arriving = arena_take(step->arena, sizeof *ue);
    struct bytes request = ue->tau_request;

    *arriving =
        (struct mme_ue){.link = ue->link, .security = ue->security, .kenb_count = ue->kenb_count};

    bool is_taken = is_complete(response) && response->imsi == step->subject &&
                    context_import_sessions(step, response->context, arriving);

    acknowledge(step, arriving, ue->link.tai, response, is_taken);
    if (!is_taken) {
        blame(step, REASON_OLD_MME, 0);
        tau_fail(step, ue, EMM_CAUSE_IDENTITY_NOT_DERIVED);
        return;
    }
    arriving->wants_contact |= response->data_waits;
    ue->link = (struct link){0};
    relocation_make_room(step, ue, &arriving->sgw);
    *ue = *arriving;
    tau_begin(step, ue, request, true);
}

void context_response(struct step *step, struct mme_ue *ue, const struct s10_message *response)
{
    if (answers_vetting(ue, response))
        first_response(step, ue, response);
    else if (ue->tau_stage == TAU_CONTEXT && !response->reference)
        second_response(step, ue, response);
    else
        acknowledge(step, ue, ue->link.tai, response, false);
}
