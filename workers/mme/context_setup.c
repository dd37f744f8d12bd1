/*
 * The UE's context in the eNodeB (TS 36.413 8.3): Initial Context Setup, which is steps 17 and 20
 * of an attach and steps 4 and 7 of a Service Request; the UE-AMBR; the radio capability (5.11.2).
 */
#include "workers/mme/csg.h"
#include "workers/mme/emergency.h"
#include "workers/mme/location_reporting.h"
#include "workers/mme/offload.h"
#include "workers/mme/sgs.h"
#include "workers/mme/sharing.h"

/* TS 23.401 4.3.5.7. On a shared core the list also keeps the UE with its operator (4.3.11). */
struct s1ap_restrictions context_restrictions(struct step *step, const struct mme_ue *ue,
                                              struct tai tai, struct restriction_lists *lists)
{
    const struct config *config = step->config;
    const struct subscription *profile = profile_of(step, ue);
    size_t count = 0;

    FOR_EACH (forbidden, profile->forbidden_tacs)
        if (forbidden->in_use && !ue->emergency.attached)
            lists->tacs[count++] = forbidden->tac;
    if (!count && !config->equivalent_plmn_count && !config->operator_count)
        return (struct s1ap_restrictions){0};

    struct served_plmns plmns = config_served_plmns(config);
    struct plmn serving = sharing_serving_plmn(config, tai);

    for (size_t i = 0; i < plmns.count; i++)
        lists->areas[i] = (struct s1ap_forbidden_areas){plmns.items[i], {lists->tacs, count}};
    lists->equivalents = sharing_equivalents(step, serving);
    return (struct s1ap_restrictions){
        .serving_plmn = serving,
        .equivalent_plmns = {lists->equivalents.plmns, lists->equivalents.count},
        .forbidden_tas = {lists->areas, count ? plmns.count : 0},
    };
}

/* TS 36.413 9.2.1.40: the first three algorithms after the null one. */
struct s1ap_security_capabilities context_capabilities(const struct mme_ue *ue)
{
    /* TS 33.401 15.2.2: with no keys, the eNodeB must choose the null algorithms. */
    if (ue->security.is_null)
        return (struct s1ap_security_capabilities){0};

    struct reader capability = reader_of(ue->ue_network_capability);
    uint16_t encryption = (read_u8(&capability) & 0x70) << 9;

    return (struct s1ap_security_capabilities){encryption, (read_u8(&capability) & 0x70) << 9};
}

/* The UE has just attached, and gets all its new bearers at once (Annex F), the default first. */
static size_t list_new_erabs(struct step *step, struct mme_ue *ue, struct s1ap_erab *erabs)
{
    size_t count = 0;

    FOR_EACH (bearer, ue->bearers)
        if (bearer->state == BEARER_ACTIVATING)
            erabs[count++] = activation_erab(step, ue, bearer);
    return count;
}

static size_t list_known_erabs(const struct step *step, struct mme_ue *ue, struct s1ap_erab *erabs)
{
    uint16_t known = bearers_known_to_ue(ue);
    size_t count = 0;

    FOR_EACH (bearer, ue->bearers)
        if (known & ebi_bit(bearer->ebi))
            erabs[count++] = offload_correlate(
                step, ue,
                (struct s1ap_erab){.id = bearer->ebi, .qos = bearer->qos, .tunnel = bearer->sgw});
    ue->erabs = known;
    return count;
}

void context_setup_request(struct step *step, struct mme_ue *ue)
{
    struct s1ap_erab erabs[MAX_BEARERS];
    struct restriction_lists lists;
    uint8_t kenb[KDF_KEY_SIZE];
    size_t count = ue->state == EMM_ATTACHING ? list_new_erabs(step, ue, erabs)
                                              : list_known_erabs(step, ue, erabs);

    /* All that it has is a PDN connection that it has yet to hear of. */
    if (!count) {
        detach_begin(step, ue, DETACH_REATTACH_REQUIRED, 0, REASON_NO_BEARER);
        return;
    }
    kdf_kenb(ue->security.kasme, ue->kenb_count, kenb);
    ue->access_keys = (struct access_keys){0};
    ue->access = ACCESS_REQUESTED;
    ue->link.csg = csg_checked(step, ue, ue->link.csg);
    ue->rfsp.is_news = false;
    ue->ue_ambr = bearers_ue_ambr(step, ue);
    timer_start(step, &ue->access_timer, TIMER_S1_ANSWER);

    struct s1ap_message request = {
        .type = S1AP_INITIAL_CONTEXT_SETUP_REQUEST,
        .ue_ambr = ue->ue_ambr,
        .erabs = {erabs, count},
        .security_capabilities = context_capabilities(ue),
        .security_key = BYTES_OF(kenb),
        .restrictions = context_restrictions(step, ue, ue->link.tai, &lists),
        .radio_capability = step->radio_capability,
        .csg_membership = csg_status(ue->link.csg),
        .subscriber_profile = ue->rfsp.in_use,
        .masked_imeisv = s1ap_mask_imeisv(ue->imeisv),
    };

    sgs_fill_context(step, ue, &request);
    tracing_fill(step, ue, &request);
    s1ap_send(step, ue->link.connection, &request);
}

static struct tunnel tunnel_in(const struct s1ap_message *response, uint8_t ebi)
{
    for (size_t i = 0; i < response->erabs.count; i++)
        if (response->erabs.items[i].id == ebi)
            return response->erabs.items[i].tunnel;
    return (struct tunnel){0};
}

static enum s1ap_cause failure_in(const struct s1ap_message *response, uint8_t ebi)
{
    for (size_t i = 0; i < response->failed_erabs.count; i++)
        if (response->failed_erabs.items[i].id == ebi)
            return response->failed_erabs.items[i].cause;
    return S1AP_CAUSE_NONE;
}

void context_setup_response(struct step *step, struct mme_ue *ue,
                            const struct s1ap_message *response)
{
    if (ue->access != ACCESS_REQUESTED)
        return;
    ue->access = ACCESS_UP;
    ue->wants_contact = false;
    timer_stop(&ue->access_timer);
    timer_stop(&ue->paging_timer);
    outcome_in_cell(step, ue, PROCEDURE_SERVICE_REQUEST);

    /* 5.3.4.1 step 8: a bearer that the eNodeB did not accept is released. */
    FOR_EACH (bearer, ue->bearers) {
        if (!bearer->ebi || !(ue->erabs & ebi_bit(bearer->ebi)))
            continue;
        bearer->enb = tunnel_in(response, bearer->ebi);
        if (!bearer->enb.address.size) {
            blame(step, REASON_ENB_REFUSED_BEARER, failure_in(response, bearer->ebi));
            ue->erabs &= ~ebi_bit(bearer->ebi);
            bearer_drop(step, ue, bearer, GTP_NO_RESOURCES);
        }
    }
    FOR_EACH (bearer, ue->bearers) {
        if (bearer->awaits_enb) {
            bearer->awaits_enb = false;
            procedure_check_done(step, ue, bearer);
        } else if (bearer->enb.address.size && is_default(bearer)) {
            bearers_send_tunnels(step, ue, bearer->lbi);
        }
    }
}

void context_setup_failure(struct step *step, struct mme_ue *ue, const struct s1ap_message *failure)
{
    if (ue->access != ACCESS_REQUESTED)
        return;
    step_note(step, LOG_INFO, "Initial Context Setup failed: %s",
              s1ap_cause_text(failure->cause).text);
    blame(step, REASON_CONTEXT_SETUP_FAILED, failure->cause);
    s1_release(step, ue, S1AP_CAUSE_NORMAL_RELEASE);
}

/* 5.4.2.2 step 2a, when no E-RAB message has carried the change. */
void context_update_ambr(struct step *step, struct mme_ue *ue)
{
    struct bit_rates ambr = bearers_ue_ambr(step, ue);

    if (bit_rates_equal(ambr, ue->ue_ambr))
        return;
    ue->ue_ambr = ambr;
    s1ap_send(step, ue->link.connection,
              &(struct s1ap_message){.type = S1AP_UE_CONTEXT_MODIFICATION_REQUEST,
                                     .has_ue_ambr = true,
                                     .ue_ambr = ambr});
}

/*
 * Only a Downlink NAS Transport can bring a new list, so it goes with an EMM Information that says
 * nothing. A list of just the serving PLMN lifts all restrictions (TS 36.413 8.6.2.2).
 */
void context_update_restrictions(struct step *step, struct mme_ue *ue)
{
    struct restriction_lists lists;
    struct s1ap_message transport = {
        .type = S1AP_DOWNLINK_NAS_TRANSPORT,
        .nas =
            nas_cipher(step, ue, emm_bytes(step, &(struct emm_message){.type = EMM_INFORMATION})),
        .restrictions = context_restrictions(step, ue, ue->link.tai, &lists),
    };

    ue->wants_restrictions = false;
    transport.restrictions.serving_plmn = sharing_serving_plmn(step->config, ue->link.tai);
    if (transport.nas.size)
        s1ap_send(step, ue->link.connection, &transport);
}

void context_capability(struct step *step, struct mme_ue *ue, const struct s1ap_message *indication)
{
    /* A larger one would not fit an Initial Context Setup Request; the eNodeB asks the UE again. */
    const size_t largest = 48 << 10;

    power_saving_take_capability(step, ue, indication->paging_capability);
    if (indication->radio_capability.size > largest ||
        bytes_equal(step->radio_capability, indication->radio_capability))
        return;
    step->radio_capability = step_keep(step, indication->radio_capability);
    step->sets_radio_capability = true;
}

void context_forget_capability(struct step *step)
{
    step->sets_radio_capability |= step->radio_capability.size > 0;
    step->radio_capability = (struct bytes){0};
}
