/* What the S-GW and the P-GW have in common: their identifiers, and messages that wait. */
#pragma once

#include "workers/messages/gtp.h"

enum { LOCAL_SGWS = 2 };

/* Whose sessions a serial names. An S-GW's index is added to SERIALS_OF_SGW. */
enum { SERIALS_OF_PGW, SERIALS_OF_SGW };

/* What a gateway keeps of a PDN connection only to put it in charging records. */
struct charging_facts {
    struct plmn network; /* the serving one; absent while it is the core's `plmn` */
    bool low_priority;
};

extern const struct schema charging_facts_schema;

struct charging_facts gateway_facts_of(const struct step *step, const struct gtp_message *creation);
/* True if the request names another serving network than `facts` had. */
bool gateway_follow_network(const struct step *step, struct charging_facts *facts,
                            const struct gtp_message *request);
/* `network` as in those facts. */
struct plmn gateway_network(const struct step *step, struct plmn network);

/* Tells a session from the subscriber's others, and from those before it. Never 0. */
uint16_t gateway_next_serial(struct step *step, uint16_t *counter, unsigned owner);

/* An even block: the next one comes with it. If it is another's, the step runs again. */
uint32_t gateway_new_teid_block(struct step *step);

/* Queues a message until the user plane has the tunnels that it names. */
void gateway_hold(struct step *step, struct bytes *held, enum route route,
                  const struct gtp_message *message);
void gateway_release(struct step *step, struct bytes *held);
/* False when nothing is held. */
bool gateway_first_held(struct bytes held, struct gtp_message *message);

/* With nothing but a cause. */
void gateway_answer(struct step *step, enum route route, const struct gtp_message *request,
                    enum gtp_cause cause);
