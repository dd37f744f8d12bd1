/*
 * What X2 and S1 handovers share. The target prepares a connection with no UE. The source commands
 * the UE and starts to forward. After a gap the UE arrives and checks its key against the target's;
 * the core is told, and the handover ends when the old path has drained.
 *
 * Nothing here closes a connection at once, since it may be called while another is being closed.
 */
#include <stdlib.h>

#include "ops/radio/handover_private.h"

enum { GAP_MS = 20, UNUSED_TARGET_MS = 5000, RELOCATION_OVERALL_MS = 10000 };

bool enb_hand_over(struct radio_ue *ue, struct radio_enb *target,
                   const struct handover_options *options)
{
    struct radio_connection *source = ue->connection;
    bool is_x2 = options->kind == HANDOVER_X2;

    if (!ue_is_connected(ue) || ue->handover || source->release_cause || target == ue->enb ||
        (!options->ignores_restrictions &&
         !connection_may_enter(source, enb_tai_for(target, ue))) ||
        (is_x2 && !x2_target_interface(source, target)))
        return false;

    struct radio_handover *handover = must_alloc(sizeof *handover);

    *handover = (struct radio_handover){.radio = target->radio,
                                        .ue = ue,
                                        .options = *options,
                                        .source = source,
                                        .target_enb = target,
                                        .ue_ambr = ue->ue_ambr};
    ue->handover = source->handover = handover;
    ue->handover_failure = S1AP_CAUSE_NONE;
    source->leaving =
        is_x2 ? S1AP_CAUSE_X2_HANDOVER_TRIGGERED : S1AP_CAUSE_S1_INTRA_SYSTEM_HANDOVER_TRIGGERED;
    (is_x2 ? x2_handover_start : s1_handover_start)(handover);
    return true;
}

bool ue_is_between_cells(const struct radio_ue *ue)
{
    return ue->handover && ue->handover->stage == STAGE_EXECUTING;
}

bool ue_can_signal(const struct radio_ue *ue)
{
    return !ue_is_between_cells(ue) && !(ue->handover && ue->handover->stage == STAGE_SWITCHING);
}

void handover_wait(struct radio_handover *handover, uint64_t delay_ms,
                   void (*expire)(void *handover))
{
    radio_start_timer(handover->radio, &handover->timer, delay_ms, expire, handover);
}

void handover_open_target(struct radio_handover *handover, struct radio_connection *target)
{
    handover->target = target;
    target->handover = handover;
    target->has_context = target->awaits_ue = true;
}

struct radio_erab *handover_admit(struct radio_handover *handover, const struct s1ap_erab *item)
{
    const struct handover_options *options = &handover->options;

    if (options->refused_erabs >> item->id & 1)
        return NULL;

    struct radio_erab *erab = connection_add_erab(handover->target, item);

    if (options->forwarding != FORWARD_NOTHING)
        erab_offer_forwarding(erab, options->forwards_uplink);
    return erab;
}

static void on_status_overdue(void *owner)
{
    struct radio_handover *handover = owner;

    handover->awaits_status = false;
    handover_try_arrival(handover);
}

static void on_gap_over(void *owner)
{
    struct radio_handover *handover = owner;

    handover->has_waited = true;
    handover_wait(handover, handover->radio->handover_wait_ms, on_status_overdue);
    handover_try_arrival(handover);
}

void handover_execute(struct radio_handover *handover)
{
    handover->stage = STAGE_EXECUTING;
    for (unsigned id = EBI_FIRST; id <= EBI_LAST; id++) {
        const struct radio_erab *old = handover->source->erabs[id];
        struct radio_erab *new = handover->target->erabs[id];

        if (new)
            new->awaits_end_marker = old && old->downlink_forwarding.teid;
    }
    handover_wait(handover, GAP_MS, on_gap_over);
}

static void move_ue(struct radio_handover *handover)
{
    struct radio_ue *ue = handover->ue;
    struct radio_connection *target = handover->target;

    handover->source->ue = NULL;
    connection_await_release(handover->source,
                             handover->options.kind == HANDOVER_X2
                                 ? S1AP_CAUSE_TX2_RELOC_OVERALL_EXPIRY
                                 : S1AP_CAUSE_TS1_RELOC_OVERALL_EXPIRY,
                             RELOCATION_OVERALL_MS);
    target->ue = ue;
    target->awaits_ue = false;
    ue->connection = target;
    ue->enb = target->enb;
    ue->ue_ambr = handover->ue_ambr;
    ue_follow_key_chain(ue);
}

void handover_try_arrival(struct radio_handover *handover)
{
    struct radio_ue *ue = handover->ue;

    if (!handover->has_waited || handover->awaits_status)
        return;
    move_ue(handover);
    (handover->options.kind == HANDOVER_X2 ? x2_handover_switch_path
                                           : s1_handover_notify)(handover);
    ue_handed_over(ue, handover->options.updates);
    FOR_EACH (erab, ue->connection->erabs)
        if (*erab)
            erab_deliver_held(*erab);
}

static bool has_drained(const struct radio_handover *handover)
{
    for (unsigned id = EBI_FIRST; id <= EBI_LAST; id++) {
        const struct radio_erab *old = handover->source ? handover->source->erabs[id] : NULL;
        const struct radio_erab *new = handover->target->erabs[id];

        if (new && (new->awaits_end_marker || (old && !old->has_ended)))
            return false;
    }
    return true;
}

static void on_end_markers_overdue(void *owner)
{
    struct radio_handover *handover = owner;

    handover->ue->count.undrained_handovers++;
    handover_end(handover, UE_SUCCEEDED);
}

void handover_drain(struct radio_handover *handover)
{
    handover->stage = STAGE_DRAINING;
    handover_wait(handover, handover->radio->handover_wait_ms, on_end_markers_overdue);
    ue_wake(handover->ue);
}

void handover_check_drained(struct radio_handover *handover)
{
    if (handover && handover->stage == STAGE_DRAINING && has_drained(handover))
        handover_end(handover, UE_SUCCEEDED);
}

void handover_stay(struct radio_handover *handover)
{
    handover->source->leaving = S1AP_CAUSE_NONE;
    FOR_EACH (erab, handover->source->erabs)
        if (*erab)
            (*erab)->downlink_forwarding = (*erab)->uplink_forwarding = (struct tunnel){0};
    ue_wake(handover->ue);
}

static void leave_source(const struct radio_handover *handover, enum ue_outcome outcome)
{
    struct radio_connection *source = handover->source;

    source->handover = NULL;
    if (outcome == UE_REJECTED || (outcome == UE_SUCCEEDED && handover->options.releases_late))
        connection_await_release(source, source->release_cause, 0);
    else if (outcome == UE_SUCCEEDED && handover->options.kind == HANDOVER_X2)
        connection_fade(source);
}

static void leave_target(struct radio_connection *target)
{
    target->handover = NULL;
    FOR_EACH (erab, target->erabs) {
        if (*erab) {
            (*erab)->awaits_end_marker = false;
            erab_deliver_held(*erab);
        }
    }
    if (target->awaits_ue)
        connection_await_release(target, S1AP_CAUSE_HANDOVER_FAILURE_IN_TARGET, UNUSED_TARGET_MS);
}

void handover_end(struct radio_handover *handover, enum ue_outcome outcome)
{
    struct radio_ue *ue = handover->ue;

    ue->handover = NULL;
    if (handover->stage <= STAGE_EXECUTING) {
        handover_stay(handover);
        handover->source->handover = NULL;
    } else if (handover->source) {
        leave_source(handover, outcome);
    }
    if (handover->target)
        leave_target(handover->target);
    map_remove(&handover->radio->handovers, handover->request_digest);
    radio_stop_timer(handover->radio, &handover->timer);
    free(handover);
    ue_handover_ended(ue, outcome);
}

void handover_lose_connection(struct radio_connection *connection)
{
    struct radio_handover *handover = connection->handover;

    if (!handover)
        return;
    if (connection == handover->ue->connection) {
        handover_end(handover, handover->stage == STAGE_DRAINING ? UE_SUCCEEDED : UE_ABORTED);
        return;
    }
    connection->handover = NULL;
    if (connection == handover->source) {
        handover->source = NULL;
        handover_check_drained(handover);
        return;
    }
    handover->target = NULL;
    if (handover->stage == STAGE_EXECUTING && handover->options.kind == HANDOVER_X2)
        handover_end(handover, UE_ABORTED);
    else if (handover->stage == STAGE_EXECUTING)
        s1_handover_cancel(handover, S1AP_CAUSE_HANDOVER_CANCELLED, UE_ABORTED);
}
