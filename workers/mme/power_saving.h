/*
 * UEs that sleep: in power saving mode (TS 23.401 4.3.22), or between the paging windows of
 * extended DRX (5.13a). Both are agreed anew at every attach and tracking area update.
 *
 * Whether a UE listens follows from the clock, so falling asleep costs no step. Data for one that
 * does not listen waits at the S-GW (4.3.17.7), and its next connection brings the user plane up.
 */
#pragma once

#include "common/wire/nas/emm.h"
#include "common/wire/s1ap/s1ap.h"
#include "workers/messages/gtp.h"

struct power_saving {
    bool has_active_time;
    uint16_t active_seconds;
    struct edrx edrx;
    uint64_t asleep_from_ms;    /* 0 unless it is idle with an active time */
    uint64_t buffered_until_ms; /* the DL Data Buffer Expiration Time */
    struct timer window_timer;
    struct timer procedure_timer; /* how long a gateway's request waits for the UE */
    struct bytes paging_capability;
    struct bytes unknown;
};

extern const struct schema power_saving_schema;

struct mme_ue;

/* power_saving.c */
void power_saving_negotiate(struct step *step, struct mme_ue *ue, const struct emm_message *request,
                            struct emm_message *accept);
/* Sets T3412. `subscribed_seconds` may be 0. */
void power_saving_choose_period(struct step *step, struct mme_ue *ue, uint32_t subscribed_seconds,
                                const struct emm_message *request, struct emm_message *accept);
void power_saving_take_capability(struct step *step, struct mme_ue *ue, struct bytes capability);

/* sleep.c */
void sleep_begin_idle(const struct step *step, struct mme_ue *ue);
void sleep_end(const struct step *step, struct mme_ue *ue);
/* It cannot be paged until it is heard from. */
bool sleep_is_deep(const struct step *step, const struct mme_ue *ue);
bool sleep_uses_edrx(const struct mme_ue *ue);
bool sleep_holds_data(const struct step *step, const struct mme_ue *ue);
/* Completes the Downlink Data Notification Acknowledge. False if the UE is not to be paged. */
bool sleep_answer_data(struct step *step, struct mme_ue *ue, struct gtp_message *ack);
/* Blames the sleep, and turns down the bearer procedures that wait. */
void sleep_refuse_paging(struct step *step, struct mme_ue *ue);
/* True if paging must wait for the UE's window. */
bool sleep_defers_paging(struct step *step, struct mme_ue *ue);
void sleep_fill_paging(const struct mme_ue *ue, uint64_t imsi_value, struct s1ap_message *paging);
/* How long to wait for the answer to a page that goes out now. */
uint64_t sleep_paging_interval_ms(const struct step *step, const struct mme_ue *ue);
/* For an idle UE: turns down the bearer procedures that cannot wait for its window. */
void sleep_guard_procedures(struct step *step, struct mme_ue *ue);
void sleep_expire(struct step *step, struct mme_ue *ue);
/* True once, if that connection's P-GW is to hear that the UE is available. */
bool sleep_take_pending(struct mme_ue *ue, uint8_t lbi);
