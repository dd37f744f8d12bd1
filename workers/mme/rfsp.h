/*
 * The index to RAT/frequency selection priority (TS 23.401 4.3.6), which eNodeBs know as the
 * Subscriber Profile ID, and the UE's voice settings that may decide it (4.3.5.9).
 */
#pragma once

#include "workers/step.h"

struct emm_message;
struct mme_ue;
struct subscription;

struct rfsp {
    uint16_t in_use; /* 0 for none */
    bool is_news;    /* to the eNodeB that has the UE's context */
    bool has_voice_settings;
    uint8_t voice_settings; /* TS 24.008 10.5.5.28 */
};

extern const struct schema rfsp_schema;

/* Of an Attach Request or a TAU Request, or from another MME. Empty ones change nothing. */
void rfsp_take_voice_settings(struct mme_ue *ue, struct bytes settings);
void rfsp_choose(struct step *step, struct mme_ue *ue, const struct subscription *profile);
/* UE Context Modification, when it `is_news`. */
void rfsp_update_context(struct step *step, struct mme_ue *ue);
/* As nas_send, with the index for an eNodeB that will get no context. */
void rfsp_send_tau_accept(struct step *step, struct mme_ue *ue, struct bytes plain);
