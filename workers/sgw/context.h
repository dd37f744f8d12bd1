/* The S-GW's sessions and bearers, for its own procedures. Look-ups give NULL for none. */
#pragma once

#include "workers/sgw/sgw.h"

struct sgw_session *sgw_session_of(struct sgw_ue *ue, uint8_t lbi);
struct sgw_session *sgw_session_add(struct step *step, struct sgw_ue *ue, uint8_t lbi);
void sgw_session_remove(struct sgw_ue *ue, struct sgw_session *session);

struct sgw_bearer *sgw_bearer_of(struct sgw_ue *ue, uint8_t lbi, uint8_t reference);
/* With a TEID of its own. */
struct sgw_bearer *sgw_bearer_add(struct step *step, struct sgw_ue *ue, uint8_t lbi,
                                  uint8_t reference);

/* Adds the bearer's tunnel to a message, and sends it once the user plane has that tunnel. */
void sgw_hold(struct step *step, struct sgw_session *session, const struct sgw_bearer *bearer,
              const struct gtp_message *message);

/* The idle UE (TS 23.401 5.3.4, 5.3.5). */
void sgw_modify_bearers(struct step *step, struct sgw_ue *ue, const struct gtp_message *request);
void sgw_release_access_bearers(struct sgw_ue *ue);
