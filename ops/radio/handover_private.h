/* What the files of handover share. */
#pragma once

#include "ops/radio/handover.h"
#include "ops/radio/internal.h"

enum handover_stage {
    STAGE_PREPARING,  /* S1: Handover Required awaits its answer */
    STAGE_CANCELLING, /* S1: and so does Handover Cancel */
    STAGE_EXECUTING,  /* the UE is between the cells */
    STAGE_SWITCHING,  /* X2: Path Switch Request awaits its answer */
    STAGE_DRAINING,   /* End Markers are awaited */
};

enum { HANDOVER_ANSWER_MS = 10000, MAX_CONTAINER_SIZE = 256 };

/* The UE and both connections point at it. The UE's own connection is never NULL. */
struct radio_handover {
    struct radio *radio;
    struct radio_ue *ue;
    struct handover_options options;
    enum handover_stage stage;
    struct radio_connection *source, *target;
    struct radio_enb *target_enb;
    struct radio_timer timer;
    enum ue_outcome cancel_outcome;
    bool awaits_status, has_waited;

    /* S1. The digests of what each container held when it was sent; the first finds this. */
    uint64_t request_digest, command_digest, status_digest;
    struct bit_rates ue_ambr;
};

/* handover.c */
void handover_wait(struct radio_handover *handover, uint64_t delay_ms,
                   void (*expire)(void *handover));
/* Gives the target a connection, which has no UE yet. */
void handover_open_target(struct radio_handover *handover, struct radio_connection *target);
/* NULL if the target refuses it. */
struct radio_erab *handover_admit(struct radio_handover *handover, const struct s1ap_erab *item);
/* Commands the UE, which arrives some time later. */
void handover_execute(struct radio_handover *handover);
/* Lets it arrive, unless it is too early or the target awaits the status. */
void handover_try_arrival(struct radio_handover *handover);
/* The UE stays with the source, or returns to it. */
void handover_stay(struct radio_handover *handover);
void handover_drain(struct radio_handover *handover);
/* Frees it. */
void handover_end(struct radio_handover *handover, enum ue_outcome outcome);

/* handover_s1.c */
void s1_handover_start(struct radio_handover *handover);
void s1_handover_cancel(struct radio_handover *handover, enum s1ap_cause cause,
                        enum ue_outcome outcome);
void s1_handover_notify(struct radio_handover *handover);

/* handover_x2.c */
struct radio_s1 *x2_target_interface(const struct radio_connection *source,
                                     struct radio_enb *target);
void x2_handover_start(struct radio_handover *handover);
void x2_handover_switch_path(struct radio_handover *handover);

/* rrc.c: the least that TS 36.331 10.2.2 allows. */
void rrc_write_handover_preparation(struct writer *writer, uint16_t source_cell,
                                    uint16_t short_mac);
void rrc_write_handover_command(struct writer *writer, uint16_t target_cell, uint16_t c_rnti,
                                uint8_t next_hop_count);
