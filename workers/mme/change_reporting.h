/*
 * Change reporting (TS 23.401 5.9.2): the one place where the MME tells a P-GW that a UE has moved.
 *
 * No procedure announces a move. Each connection remembers what its P-GW was last told, and that is
 * compared with `ue->link` whenever the UE is at rest. What differs goes in a Change Notification,
 * unless a Modify Bearer Request has taken it along. A kind of report is a bit of `pdn->reports`
 * and a row of the table in change_reporting.c.
 */
#pragma once

#include "workers/mme/esm.h"

/* For these the eNodeB must report the changes among its own cells. */
enum { REPORTS_OF_CELLS = CHANGES_OF_ECGI };
enum { REPORTS_LOCATION = CHANGES_OF_BOTH, REPORTS_PRESENCE = 0x10 };

/* Takes the orders in a P-GW's message, if it has any. */
s11_handler reporting_obey;
/* For the next MME, and from the one before. */
struct reporting_orders reporting_export(const struct mme_pdn *pdn);
void reporting_import(struct mme_pdn *pdn, const struct reporting_orders *orders);

/* Adds to a Modify Bearer Request what its P-GW has yet to hear. */
void reporting_fill(struct step *step, struct mme_ue *ue, struct gtp_message *request);
mme_action reporting_advance;
s11_handler reporting_answered;

/* presence.c: a kind of report. The last adds it to a Create or Update Bearer Response. */
void presence_obey(struct mme_pdn *pdn, const struct reporting_orders *orders);
void presence_export(const struct mme_pdn *pdn, struct reporting_orders *orders);
bool presence_report(struct step *step, const struct mme_ue *ue, struct mme_pdn *pdn,
                     struct gtp_message *report);
void presence_fill(struct step *step, struct mme_ue *ue, struct gtp_message *response);
