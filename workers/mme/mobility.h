/* Handover, and the change of S-GW or MME: what each of the MME's files offers the others. */
#pragma once

#include "workers/mme/esm.h"

typedef void s10_handler(struct step *step, struct mme_ue *ue, const struct s10_message *message);

/* While it is, all else that is wanted of the UE waits (TS 23.401 5.5.1.2.1). */
static inline bool is_moving(const struct mme_ue *ue)
{
    return ue->handover.stage || ue->sgw_change.stage || ue->tau_stage ||
           timer_running(&ue->pause_timer);
}

/* While it is, the P-GW's requests are put off. */
static inline bool is_relocating(const struct mme_ue *ue)
{
    return ue->sgw_change.stage || !is_local(&ue->handover.peer);
}

static inline struct place place_of(const struct link *link)
{
    return (struct place){link->tai, link->ecgi, link->csg};
}

/* access_keys.c. The first is due before the NAS keys change under a connected UE. */
void access_keys_save(struct mme_ue *ue);
void access_keys_switch_path(struct mme_ue *ue);
/* For an S1 handover. False if so many have failed that no hop is left for this target. */
bool access_keys_offer(struct mme_ue *ue, struct s1ap_global_enb_id target);

/* handover.c: what X2 and S1 have in common. */
/* Notes the E-RABs that the target eNodeB has. False if no default bearer is among them. */
bool handover_note_admitted(struct mme_ue *ue, const struct s1ap_message *message);
/* The UE is at the target: its connection and its tunnels are the target's from now on. */
void handover_arrive(struct step *step, struct mme_ue *ue, const struct link *link);
/* Drops the bearers that the target did not admit. */
mme_action handover_drop_refused;
/* Undoes whatever has been prepared, and tells the target and the other MME, but not the source. */
void handover_abort(struct step *step, struct mme_ue *ue, enum s1ap_cause cause);
/* Before all sessions end. */
mme_action moves_abort;
mme_action handover_advance, handover_expire;
/* True if the handover goes on without that connection. */
bool handover_survives_loss(struct step *step, struct mme_ue *ue, struct connection connection);
struct gtp_bearers handover_detours(struct step *step, const struct mme_ue *ue);
void handover_take_detours(struct mme_ue *ue, struct gtp_bearers detours);
/* Asks an S-GW for tunnels that lead to the present ones. False if there are none. */
bool handover_ask_for_detours(struct step *step, struct mme_ue *ue, const struct tunnel *sgw);
s11_handler handover_detours_made;

/* x2_handover.c */
void path_switch_request(struct step *step, struct mme_ue *ue, const struct event_item *event,
                         const struct s1ap_message *request);
mme_action path_switch_advance, path_switch_fail;

/* s1_handover_source.c */
s1ap_handler handover_required, handover_cancel, handover_status;
s10_handler source_response, source_completion;
mme_action source_prepared, source_command;
/* Tells the source, here or at the other MME, and aborts. */
void handover_fail(struct step *step, struct mme_ue *ue, enum s1ap_cause cause);

/* s1_handover_target.c */
mme_action target_begin, target_request, target_prepared;
void target_opened(struct step *step, struct mme_ue *ue, const struct event_item *event);
void target_receive(struct step *step, struct mme_ue *ue, const struct event_item *event,
                    const struct s1ap_message *message);
void target_pass_status(struct step *step, struct mme_ue *ue, struct bytes container);
s10_handler target_relocation_request, target_status, target_cancel;

/* sgw_relocation.c */
struct candidates sgws_for(struct step *step, const struct mme_ue *ue, struct tai tai);
bool sgw_must_change(struct step *step, const struct mme_ue *ue, struct tai tai);
/* With `switches_path` it takes effect by itself; else when it is committed. */
void sgw_change_begin(struct step *step, struct mme_ue *ue, struct place place, bool switches_path);
s11_handler sgw_change_response;
/* False if the request is about something else. */
bool sgw_change_loses_pdn(struct step *step, struct mme_ue *ue, const struct gtp_message *request);
mme_action sgw_change_commit, sgw_change_abort;

/* leftovers.c */
/* Clears those of an earlier move. What is left now goes when the timer expires. */
struct leftovers *leftovers_begin(struct step *step, struct mme_ue *ue);
void leftovers_add_sgw(struct leftovers *leftovers, const struct mme_ue *ue);
mme_action leftovers_clear, leftovers_expire, leftovers_release_connection;

/* context_transfer.c */
struct s10_context *context_export(struct step *step, struct mme_ue *ue);
/* Into a UE that has no sessions. False if it is unusable. */
bool context_import_security(const struct step *step, const struct s10_context *context,
                             struct mme_ue *ue);
bool context_import_sessions(struct step *step, const struct s10_context *context,
                             struct mme_ue *ue);
struct s10_message s10_reply(const struct s10_message *request, enum gtp_cause cause);
void s10_answer(struct step *step, const struct s10_message *request, enum gtp_cause cause);

/* relocation_out.c: the old MME. */
s10_handler identification_request, context_request, context_acknowledged;
/* Forgets a UE whose sessions go on under another MME. */
void relocation_depart(struct step *step, struct mme_ue *ue, bool leaves_sgw);

/* relocation_in.c: the new MME. */
/* Whether the request names an MME outside this pool that can be asked. */
bool relocation_can_ask(struct step *step, const struct emm_message *request);
void relocation_ask(struct step *step, struct mme_ue *ue, const struct nas_uplink *uplink);
void relocation_ask_validated(struct step *step, struct mme_ue *ue,
                              const struct nas_uplink *uplink);
s10_handler identification_response, context_response;
void relocation_take_over(struct step *step, struct mme_ue *ue, const struct vetting *handed);
/* Forgets what this MME may still have of a UE that is coming from another. */
void relocation_make_room(struct step *step, struct mme_ue *ue, const struct tunnel *sgw);

/* tracking_area_update.c */
void tau_begin(struct step *step, struct mme_ue *ue, struct bytes request, bool from_other_mme);
void tau_located(struct step *step, struct mme_ue *ue, const struct s6a_message *answer);
void tau_fail(struct step *step, struct mme_ue *ue, uint8_t cause);
mme_action tau_advance;
