/*
 * Choosing an S-GW, a P-GW or an MME (TS 23.401 4.3.8): from the configured tables, or else by DNS
 * (TS 29.303). The order depends only on the subscriber, so a procedure remembers no more than how
 * many choices have failed it.
 *
 * A name that the engine has yet to resolve gives no candidates, but that step is never committed:
 * the engine asks DNS, and runs it again.
 */
#pragma once

#include "workers/step.h"

enum { MAX_CANDIDATES = 4 };

/* The best first. An absent address is this core's own function. */
struct candidates {
    size_t count;
    struct ip_address addresses[MAX_CANDIDATES];
};

struct candidates select_sgws(struct step *step, struct tai tai);
/* Whether a UE may keep this S-GW there. One that is in no table and no DNS record may stay. */
bool sgw_serves(struct step *step, const struct ip_address *sgw, struct tai tai);

/* `network` is this core's own or, for home-routed roaming, the subscriber's. */
struct candidates select_pgws(struct step *step, const char *apn, struct plmn network);
/* Those of `sipto.pgws` that are for a tracking area, and whether one is for any. */
struct candidates select_near_pgws(struct step *step, const char *apn, struct tai tai);
bool is_near_pgw(const struct step *step, const struct ip_address *pgw);

/* Where there is no choice. */
struct candidates select_only(const struct step *step, const struct ip_address *address);

/* Other MMEs only: those of a tracking area, and the one that gave out a GUTI. */
struct candidates select_mmes(struct step *step, struct tai tai);
struct candidates select_old_mme(struct step *step, const struct guti *guti);

/* Starts to resolve the names of this core's own tracking areas and APNs. */
void selection_warm_up(const struct config *config, struct lookups *lookups);
