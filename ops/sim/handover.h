/* Steps for handovers, within a core or between two. Each fails unless it ends as its name says. */
#pragma once

#include "ops/radio/handover.h"
#include "ops/sim/stream.h"

/* Members of struct handover_options, as in BY_S1(.forwarding = FORWARD_INDIRECTLY). */
#define BY_X2(...) (&(const struct handover_options){.kind = HANDOVER_X2, __VA_ARGS__})
#define BY_S1(...) (&(const struct handover_options){.kind = HANDOVER_S1, __VA_ARGS__})

/* Only starts it. */
void sim_start_handover(struct sim *sim, struct radio_ue *ue, struct radio_enb *target,
                        const struct handover_options *options);
/*
 * Waits for the End Markers and for any update that follows, but not for the source's release.
 * Where a core sends no End Marker, start it and await it instead.
 */
void sim_hand_over(struct sim *sim, struct radio_ue *ue, struct radio_enb *target,
                   const struct handover_options *options);
/* For one that has been started. */
void sim_await_handover(struct sim *sim, struct radio_ue *ue, const struct radio_enb *target);
/*
 * Hands the stream's UE over while the stream flows. With forwarding, packets must have been
 * forwarded, and none lost or reordered. Without, the stream pauses for the handover.
 */
void sim_hand_over_stream(struct stream *stream, struct radio_enb *target,
                          const struct handover_options *options);

/*
 * For an S1 handover that is refused or cancelled. The UE keeps its connection, the stream loses
 * nothing, and the MME releases what the target had prepared.
 */
void sim_handover_fails(struct stream *stream, struct radio_enb *target,
                        const struct handover_options *options, enum ue_outcome outcome);
