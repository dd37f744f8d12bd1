/* What the scenarios that play another vendor's HSS, MME or EIR have in common. */
#pragma once

#include "ops/sim/diameter_peer.h"
#include "ops/sim/mobility.h"
#include "workers/remote/s6a/avps.h"

#define S6A_CORE "core.example.org"

/* Each begins a message, which lasts until the next. A request without a UE has no User-Name. */
struct writer *s6a_script_request(struct sim *sim, uint32_t command, const struct radio_ue *ue);
struct writer *s6a_script_answer(const struct diameter_message *request, uint32_t result);

/* Ends the request and sends it. Fails unless the answer, which it returns, has that result. */
struct avps s6a_script_ask(struct sim *sim, struct diameter_peer *peer, struct writer *request,
                           uint32_t result);

bool avp_says(struct avps list, const struct avp *avp, const char *text);
