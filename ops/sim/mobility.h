/* The steps that scenarios of a registered UE share. Each fails unless it ends as its name says. */
#pragma once

#include "ops/sim/sim.h"

struct radio_ue *add_connected_ue(struct sim *sim);
struct radio_ue *add_idle_ue(struct sim *sim);

/* Both also wait until the MME has done all that follows from the update. */
void update_succeeds(struct sim *sim, struct radio_ue *ue, unsigned flags);
void move_and_update(struct sim *sim, struct radio_ue *ue, struct radio_enb *enb);

/* The host pings an idle UE once. */
void page_by_packet(struct sim *sim, struct radio_ue *ue);
/* The host pings an idle UE that ignores its pages from now on. Returns after the first. */
void page_in_vain(struct sim *sim, struct radio_ue *ue);

/* For a request that the UE has just begun. */
void await_reject(struct sim *sim, struct radio_ue *ue, uint8_t cause, const char *request);
/* Until it has attached that many times, and can ping. */
void await_reattach(struct sim *sim, struct radio_ue *ue, uint32_t attaches);
/* Until Redis has no record of it. */
void await_purge(struct sim *sim, const struct radio_ue *ue);

/* `dunlin ue VERB IMSI` */
void command_ue(struct sim *sim, const char *verb, const struct radio_ue *ue);
/* `dunlin subscriber set IMSI OPTION VALUE`; the value may be NULL. */
void set_subscriber(struct sim *sim, const struct radio_ue *ue, const char *option,
                    const char *value);

/* The result lasts until the next call. */
struct bytes plain_emm(struct sim *sim, const struct emm_message *message);
