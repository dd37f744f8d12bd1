/* S1 release (TS 23.401 5.3.5), and the other ways in which a connection begins and ends. */
#include "workers/mme/location_reporting.h"
#include "workers/mme/mobility.h"
#include "workers/mme/sgs.h"

COUNTER(mme_s1_releases, "S1 connections of authenticated UEs that ended");

/* The release goes out after this long even if the user plane is away. */
enum { RELEASE_GUARD_MS = 1000 };

static bool blames_radio_link(const struct step *step)
{
    return step->blame.reason == REASON_ENB_RELEASED &&
           step->blame.cause == S1AP_CAUSE_RADIO_CONNECTION_WITH_UE_LOST;
}

/* Step 2, and "lower layer failure" for each procedure of TS 24.301. */
static void s1_forget(struct step *step, struct mme_ue *ue)
{
    ue->handover.source_is_gone = false;
    handover_abort(step, ue, S1AP_CAUSE_HANDOVER_CANCELLED);
    /* Whoever has the old keys must not get to keep them by leaving. */
    if (vets_own_connection(ue)) {
        ue->vetting = (struct vetting){0};
        ue->wants_authentication = true;
    }
    if (ue->state == EMM_ATTACHING || ue->state == EMM_DETACHING)
        emm_deregister(step, ue);
    if (ue->access == ACCESS_UP)
        s11_send(step, ue,
                 &(struct gtp_message){.type = GTP_RELEASE_ACCESS_BEARERS_REQUEST,
                                       .radio_link_lost = blames_radio_link(step)});
    step_count(step, &mme_s1_releases);
    if (ue->state == EMM_REGISTERED)
        history_note(step, PROCEDURE_S1_RELEASE);
    ue->link.connection = (struct connection){0};
    ue->access = ACCESS_NONE;
    ue->wants_access = ue->wants_restrictions = false;
    ue->access_keys = (struct access_keys){0};
    /* What an update has begun with the gateways and the HSS is finished without the UE. */
    if (ue->tau_stage == TAU_CONTEXT)
        ue->tau_stage = NO_TAU;
    ue->tau_request = (struct bytes){0};
    timer_stop(&ue->pause_timer);
    ue->erabs = ue->stale_erabs = 0;
    ue->ue_ambr = (struct bit_rates){0};
    timer_stop(&ue->access_timer);
    timer_stop(&ue->offload_timer);
    ue->csg = (struct csg_watch){0};
    emm_answered(ue);
    sgs_lose_connection(ue);
    locating_change_enb(ue, false);
    tracing_change_enb(ue, false);
    procedures_lose_connection(step, ue);
}

void s1_release(struct step *step, struct mme_ue *ue, enum s1ap_cause cause)
{
    struct connection connection = ue->link.connection;
    bool has_tunnels = ue->state == EMM_REGISTERED && ue->access == ACCESS_UP;

    if (awaits_path_switch(ue))
        path_switch_fail(step, ue);
    if (!is_connected(ue))
        return;
    s1_finish_release(step, ue);
    s1_forget(step, ue);
    attempt_begin(step, PROCEDURE_S1_RELEASE);
    ue->releasing = connection;
    ue->release_cause = cause;
    if (has_tunnels)
        timer_start_ms(step, &ue->release_timer, RELEASE_GUARD_MS);
    else
        s1_finish_release(step, ue);
}

/* Step 4, after step 3: from here on packets are buffered, and none is lost at the eNodeB. */
void s1_finish_release(struct step *step, struct mme_ue *ue)
{
    if (ue->releasing.frontend)
        s1ap_send_release(step, ue->releasing, ue->release_cause);
    ue->releasing = (struct connection){0};
    attempt_succeed(step, PROCEDURE_S1_RELEASE, NULL);
    ue->release_cause = 0;
    timer_stop(&ue->release_timer);
}

/* Step 1b */
void s1_release_request(struct step *step, struct mme_ue *ue, const struct s1ap_message *request)
{
    bool is_orderly = request->cause == S1AP_CAUSE_USER_INACTIVITY ||
                      request->cause == S1AP_CAUSE_INTER_RAT_REDIRECTION ||
                      request->cause == S1AP_CAUSE_CS_FALLBACK_TRIGGERED;

    blame(step, REASON_ENB_RELEASED, request->cause);
    if (request->cause != S1AP_CAUSE_TS1_RELOC_OVERALL_EXPIRY &&
        handover_survives_loss(step, ue, ue->link.connection)) {
        s1ap_send_release(step, ue->link.connection, S1AP_CAUSE_NORMAL_RELEASE);
        return;
    }
    s1_release(step, ue, S1AP_CAUSE_NORMAL_RELEASE);
    /* Step 6: a guaranteed bit rate does not outlast the loss of the radio link. */
    FOR_EACH (bearer, ue->bearers)
        if (!is_orderly && bearer->ebi && !is_default(bearer) && qci_is_gbr(bearer->qos.qci))
            bearer_drop(step, ue, bearer, GTP_CONTEXT_NOT_FOUND);
}

void s1_adopt(struct step *step, struct mme_ue *ue, const struct link *link)
{
    if (connection_equal(link->connection, ue->link.connection))
        return;
    s1_release(step, ue, S1AP_CAUSE_NORMAL_RELEASE);
    /* Another node's S-GW may send to the old eNodeB until it answers; the new context waits. */
    if (is_local(&ue->sgw))
        s1_finish_release(step, ue);
    handover_abort(step, ue, S1AP_CAUSE_HANDOVER_CANCELLED);
    if (connection_equal(link->connection, ue->vetting.link.connection))
        ue->vetting = (struct vetting){0};
    attempt_succeed(step, PROCEDURE_PAGING, NULL);
    outcomes_supersede(step, ue);
    ue->link = *link;
    rebalancing_arrive(ue);
    sleep_end(step, ue);
    ue->unreachable = false;
    ue->paging_priority = 0;
    timer_stop(&ue->reachability_timer);
    /* It keeps its count, so a UE that answers but gets no context is not paged for ever. */
    if (timer_running(&ue->paging_timer))
        ue->paging_timer = (struct timer){.expiries = ue->paging_timer.expiries + 1};
}

/* After an eNodeB's failure the UE is idle, and keeps all its bearers. */
void mme_lose_connection(struct step *step, struct mme_ue *ue, struct connection connection)
{
    if (!connection.frontend || handover_survives_loss(step, ue, connection))
        return;
    if (connection_equal(connection, ue->link.connection))
        s1_forget(step, ue);
    if (connection_equal(connection, ue->vetting.link.connection))
        ue->vetting = (struct vetting){0};
    if (connection_equal(connection, ue->releasing)) {
        ue->releasing = (struct connection){0};
        s1_finish_release(step, ue);
    }
}

void mme_check_frontend(struct step *step, struct mme_ue *ue)
{
    const struct connection held[] = {ue->link.connection, ue->vetting.link.connection,
                                      ue->releasing, ue->handover.target.connection};

    FOR_EACH (connection, held) {
        if (connection->frontend && step_frontend_is_dead(step, connection->frontend)) {
            blame(step, REASON_CONNECTION_LOST, 0);
            mme_lose_connection(step, ue, *connection);
            mme_close_attempts(step, ue);
        }
    }
}
