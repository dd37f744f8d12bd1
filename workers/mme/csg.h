/*
 * Closed subscriber groups (TS 23.401 4.3.13): what csg.c offers the other procedures. The group of
 * the UE's cell is `ue->link.csg`, and the groups that it is in are its profile's `csgs`.
 */
#pragma once

#include "workers/mme/esm.h"

extern const struct schema csg_watch_schema;

/* The UE's entry for the group of a cell. NULL if it has none, or that has expired. */
const struct subscribed_csg *csg_subscription(struct step *step, const struct mme_ue *ue,
                                              struct cell_csg cell);
/* Whether it is a member of its cell's group, and may reach the APN by local IP access there. */
bool csg_allows_lipa(struct step *step, const struct mme_ue *ue, const char *apn);
/* The cell, with the UE's membership as it is now. */
struct cell_csg csg_checked(struct step *step, const struct mme_ue *ue, struct cell_csg cell);

/* Why a cell is closed to the UE, or NO_REASON. */
enum reason csg_objection(struct step *step, const struct mme_ue *ue, struct cell_csg cell);
/* The same as a verdict, which it blames and counts. A UE with an emergency bearer is let in. */
bool csg_refuses(struct step *step, const struct mme_ue *ue, struct cell_csg cell);
/* Blames and counts what csg_objection has found. */
void csg_blame(struct step *step, enum reason reason, struct cell_csg cell);

/* What an eNodeB is told with a new context, of a cell that has been checked. */
enum csg_membership csg_status(struct cell_csg cell);
/* The same at a handover, where a closed cell is told that it has only an emergency caller. */
enum csg_membership csg_handover_status(struct cell_csg cell);
/* The target cell, as the source MME has checked it. */
struct cell_csg csg_of_relocation(const struct mme_ue *ue, const struct s10_message *request);
/* Takes what a handover's target says of its own cell, if anything, over what the source said. */
void csg_correct(struct cell_csg *cell, struct cell_csg own);
/* True if the UE is to be paged only where its groups, which it adds, let it in. */
bool csg_fill_paging(struct step *step, const struct mme_ue *ue, struct s1ap_message *paging);

/* 5.16, for a UE with a context in its eNodeB. */
mme_action csg_advance;

/* csg_reporting.c: a row of the table in change_reporting.c. */
enum { REPORTS_CSG_SHIFT = 5, REPORTS_CSG = 7 << REPORTS_CSG_SHIFT };

void csg_take_orders(struct mme_pdn *pdn, const struct reporting_orders *orders);
void csg_export_orders(const struct mme_pdn *pdn, struct reporting_orders *orders);
bool csg_report(struct step *step, const struct mme_ue *ue, struct mme_pdn *pdn,
                struct gtp_message *report);
/* Takes the UE's present cell for told. False if it was already. */
bool csg_note_reported(struct step *step, const struct mme_ue *ue, struct mme_pdn *pdn);
