#include "ops/sim/handover.h"

static const char *const kinds[] = {[HANDOVER_X2] = "X2", [HANDOVER_S1] = "S1"};

void sim_start_handover(struct sim *sim, struct radio_ue *ue, struct radio_enb *target,
                        const struct handover_options *options)
{
    check_quietly(sim, enb_hand_over(ue, target, options),
                  "%s can start an %s handover to eNodeB %u", IMSI_OF(ue), kinds[options->kind],
                  target->id);
}

void sim_await_handover(struct sim *sim, struct radio_ue *ue, const struct radio_enb *target)
{
    await_quietly(sim, !ue_is_busy(ue), "the handover of %s ends", IMSI_OF(ue));
    check_quietly(sim, ue->handover_outcome == UE_SUCCEEDED,
                  "the handover succeeds, but its cause is %s",
                  s1ap_cause_text(ue->handover_failure).text);
    check(sim, ue->enb == target && ue_is_connected(ue), "%s is handed over to eNodeB %u",
          IMSI_OF(ue), target->id);
}

/* A running core may have another vendor's gateway, and the target can do without them. */
static void judge_end_markers(struct sim *sim, bool have_come)
{
    if (sim->core_kind == CORE_PRIVATE)
        check_quietly(sim, have_come, "an End Marker closes each old tunnel");
    else
        sim_note(sim, have_come ? "an End Marker closes each old tunnel"
                                : "the target goes on without an End Marker");
}

/* With so long a wait, a busy machine cannot make the target give up on what is on its way. */
static void hand_over(struct sim *sim, struct radio_ue *ue, struct radio_enb *target,
                      const struct handover_options *options, struct stream *stream)
{
    struct ue_counters before = ue->count;
    uint32_t usual_wait_ms = sim->radio->handover_wait_ms;

    sim->radio->handover_wait_ms = (uint32_t)sim->patience_ms / 3;
    sim_start_handover(sim, ue, target, options);
    if (stream) {
        await_quietly(sim, !ue->handover || ue_is_between_cells(ue) || ue->enb == target,
                      "the UE is commanded to leave");
        stream_send(stream, 4);
    }
    sim_await_handover(sim, ue, target);
    sim->radio->handover_wait_ms = usual_wait_ms;
    judge_end_markers(sim, ue->count.undrained_handovers == before.undrained_handovers);
    check_quietly(sim, ue->count.releases == before.releases, "the UE keeps its connection");
    if (options->kind == HANDOVER_S1 && !options->omits_status)
        check_quietly(sim, ue->count.status_transfers > before.status_transfers,
                      "the target gets the source's PDCP status");
    if (options->updates)
        check(sim, ue->count.updates > before.updates, "it updates on the same connection");
}

void sim_hand_over(struct sim *sim, struct radio_ue *ue, struct radio_enb *target,
                   const struct handover_options *options)
{
    hand_over(sim, ue, target, options, NULL);
}

void sim_hand_over_stream(struct stream *stream, struct radio_enb *target,
                          const struct handover_options *options)
{
    struct sim *sim = stream->sim;
    uint64_t forwarded = sim->radio->gtpu.forwarded_downlink;

    if (options->forwarding == FORWARD_NOTHING) {
        sim_hand_over(sim, stream->ue, target, options);
    } else {
        stream_flow(stream);
        hand_over(sim, stream->ue, target, options, stream);
        check_quietly(sim, sim->radio->gtpu.forwarded_downlink > forwarded,
                      "forwarded packets reach the target");
    }
    stream_check(stream);
}

void sim_handover_fails(struct stream *stream, struct radio_enb *target,
                        const struct handover_options *options, enum ue_outcome outcome)
{
    struct sim *sim = stream->sim;
    struct radio_ue *ue = stream->ue;
    const struct radio_enb *source = ue->enb;
    uint32_t releases = ue->count.releases;
    uint32_t cancels = source->count.cancels_acknowledged;
    uint32_t requests = target->count.release_requests;

    stream_flow(stream);
    sim_start_handover(sim, ue, target, options);
    await_quietly(sim, !ue->handover, "the handover of %s ends", IMSI_OF(ue));
    check(sim, ue->handover_outcome == outcome && ue->enb == source, "the handover is %s",
          outcome == UE_REJECTED ? "refused" : "cancelled");
    check_quietly(sim, source->count.cancels_acknowledged == cancels + (outcome != UE_REJECTED),
                  "the MME acknowledges a Handover Cancel, and nothing else");
    stream_check(stream);
    sim_settle(sim);
    check_quietly(sim, target->count.release_requests == requests,
                  "the MME releases the target unasked");
    check_quietly(sim, ue->count.releases == releases, "the UE keeps its connection");
}
