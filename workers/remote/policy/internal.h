/* What the files of the policy proxy share. Look-ups give NULL for none. */
#pragma once

#include "common/wire/diameter/pcc.h"
#include "workers/messages/gy.h"
#include "workers/messages/rx.h"
#include "workers/remote/remote.h"

enum { MAX_POLICY_MESSAGE = 24 << 10 };

/* A peer's request. Do not move it. */
struct incoming {
    struct diameter_message message;
    uint64_t argument;
};

/* A request of ours, and how it ended. Do not move it. */
struct outcome {
    enum link_role role;
    uint32_t subsession;
    uint8_t purpose;          /* the sender's own note */
    struct policy_link *link; /* NULL if it has gone meanwhile */
    struct diameter_message request;
    struct diameter_message answer; /* it has no AVPs if none came */
    uint32_t result;                /* 0 for silence and nonsense */
};

static inline bool link_is_s9(const struct policy_link *link)
{
    return link->role == S9_CLIENT || link->role == S9_SERVER;
}

/* links.c */
struct policy_link *link_of(struct policy_ue *ue, enum link_role role, uint8_t handle);
struct policy_link *link_with_id(struct policy_ue *ue, enum link_role role, struct bytes session_id,
                                 uint32_t subsession);
struct apn link_apn(const struct policy_link *link);
/* A link with a Session-Id of ours, and one for the peer that sent this request. */
struct policy_link *link_start(struct step *step, struct policy_ue *ue, enum link_role role,
                               uint8_t handle, const char *realm);
struct policy_link *link_accept(struct step *step, struct policy_ue *ue, enum link_role role,
                                const struct diameter_message *request);
void link_learn_peer(struct step *step, struct policy_link *link,
                     const struct diameter_message *message);
/* Notes a fault unless the request says who sent it, in a session whose name can be kept. */
void link_check_request(struct diameter_message *request);
/* What stands in for a link that has gone, to end the session that a request of it may have begun.
 */
struct policy_link link_of_outcome(const struct outcome *outcome);
/* The part of an answer that is about the link, which on S9 has a result of its own. */
struct avps outcome_part(struct outcome *outcome, const struct avp *group);
/* Any answer that awaits it goes out as a failure. */
void link_close(struct step *step, struct policy_ue *ue, struct policy_link *link);

void link_request_begin(struct writer *writer, const struct policy_link *link, uint32_t command);
/* Ends the message and sends it. False if it cannot. */
bool link_send(struct step *step, struct remote_ue *ue, const struct policy_link *link,
               struct writer *writer, uint8_t purpose);

/* answers.c */
void answer_now(struct step *step, const struct incoming *request, uint32_t result,
                struct bytes avps);
/* True, and answers, if the request has a fault. */
bool answer_fault(struct step *step, const struct incoming *request);
/* It goes out once it awaits nothing. With no room it goes at once as a failure: then NULL. */
struct owed_answer *answer_later(struct step *step, struct policy_ue *ue,
                                 const struct incoming *request);
void answer_await(struct policy_ue *ue, struct owed_answer *owed, const struct policy_link *link);
void answer_add(struct step *step, struct owed_answer *owed, const struct policy_link *link,
                uint32_t result, struct bytes avps);
void answer_release(struct step *step, struct owed_answer *owed);
struct owed_answer *answer_awaiting(struct policy_ue *ue, const struct policy_link *link);
/* False if no answer awaits this link. */
bool answer_contribute(struct step *step, struct policy_ue *ue, const struct policy_link *link,
                       uint32_t result, struct bytes avps);
void subsession_put_result(struct writer *writer, uint32_t result);

/* facts.c */
void facts_put_subscriber(struct writer *writer, imsi_t imsi, const struct session_facts *facts);
void facts_put_place(struct writer *writer, const struct step *step, const struct place *place);

/* triggers.c */
void triggers_write(struct writer *writer, struct policy_link *link,
                    const struct gx_message *decision);
void triggers_read(struct policy_link *link, struct avps list, struct gx_message *decision);
void triggers_report(struct writer *writer, const struct step *step, const struct policy_link *link,
                     const struct gx_message *change);

/* definitions.c. A rule is named as typed messages name it, and a definition is its members. */
struct label definition_short_name(struct bytes name);
struct bytes definition_of(const struct policy_link *link, const char *name);
/* Replaces the rule's definition, or with an empty one forgets it. False if there is no room. */
bool definition_keep(struct step *step, struct policy_link *link, const char *name,
                     struct bytes definition);
/* What `news` makes of the definition that the link has. Empty if it is too long. */
struct bytes definition_merge(struct step *step, struct bytes old, struct bytes news);
/* Gives 0, or why the rule cannot be had. */
enum rule_failure definition_read(const struct policy_link *link, struct bytes definition,
                                  struct pcc_rule *rule);
/* With `by_ue`, each filter gets a Packet-Filter-Identifier. */
void definition_write(struct writer *writer, const struct pcc_rule *rule, bool by_ue);
/* Reads the next Flow-Information of a definition that has been read whole before. */
bool definition_next_flow(const struct policy_link *link, struct avps *rest,
                          struct packet_filter *filter, struct bytes *identifier);

/* decisions.c */
void decision_write(struct step *step, struct writer *writer, struct policy_link *link,
                    const struct gx_message *decision);
/* Changes nothing if it notes a fault. Writes a report for each rule that cannot be had. */
void decision_read(struct step *step, struct policy_link *link, struct avps list,
                   struct gx_message *decision, struct writer *reports);
void report_write(struct writer *writer, const struct avp *kind, struct bytes name,
                  enum rule_status status, enum rule_failure failure);

/* whereabouts.c: what a PCRF asks for beside its event triggers, and what it is told. */
void whereabouts_require(struct writer *writer, const struct gx_message *decision);
void whereabouts_write_order(struct writer *writer, const struct presence_order *order);
void whereabouts_read_orders(struct avps list, struct gx_message *decision);
void whereabouts_write(struct writer *writer, const struct step *step,
                       const struct session_facts *facts);
struct presence_report whereabouts_read_presence(struct avps list);

/* resources.c */
void resources_write(struct writer *writer, const struct policy_link *link,
                     const struct pcc_rule *asked);
bool resources_read(const struct policy_link *link, struct avps list, struct pcc_rule *asked);

/* Each side of each interface. */
void gx_client_take(struct step *step, struct remote_ue *ue, enum link_role role,
                    const struct gx_message *request);
void gx_client_answered(struct step *step, struct remote_ue *ue, struct outcome *outcome);
void gx_client_receive(struct step *step, struct remote_ue *ue, struct incoming *request);

void gx_server_take(struct step *step, struct remote_ue *ue, const struct gx_message *message);
void gx_server_answered(struct step *step, struct remote_ue *ue, struct outcome *outcome);
void gx_server_receive(struct step *step, struct remote_ue *ue, struct incoming *request);

void rx_take(struct step *step, struct remote_ue *ue, const struct rx_message *message);
void rx_answered(struct step *step, struct remote_ue *ue, struct outcome *outcome);
void rx_receive_authorisation(struct step *step, struct remote_ue *ue, struct incoming *request);
void rx_receive_termination(struct step *step, struct remote_ue *ue, struct incoming *request);

void gy_take(struct step *step, struct remote_ue *ue, const struct gy_message *request);
void gy_answered(struct step *step, struct remote_ue *ue, struct outcome *outcome);
void gy_receive(struct step *step, struct remote_ue *ue, struct incoming *request);
