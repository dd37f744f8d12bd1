/* The MME's end of S1 (TS 36.413), except for what concerns a subscriber's record. */
#pragma once

#include <jansson.h>
#include <sys/queue.h>

#include "common/base/map.h"
#include "common/wire/s1ap/s1ap.h"
#include "frontend/limits.h"
#include "frontend/logic.h"
#include "frontend/overload/override.h"

enum { S1_NAME_SIZE = 151, S1_MAX_TAS = 256, S1_MAX_REFUSALS = 8 };

enum { S1_MAX_CSGS = 8 };

/* What eNodeBs are told that can change while the frontend runs. */
struct mme_profile {
    char name[S1_NAME_SIZE];
    uint8_t weight;
    uint8_t code; /* by which they route UEs here */
};

/* A request of ours. It is under way while `transmissions` is not 0. */
struct s1_request {
    unsigned transmissions;
    uint64_t repeat_at;
};

/* A bit for each entry of config->tacs, in each PLMN that is served. */
struct tac_set {
    size_t used; /* the words from here on are 0 */
    uint64_t words[MAX_PLMNS * MAX_TACS / 64];
};

/* One SCTP association: a newcomer until S1 Setup succeeds, and then an eNodeB. */
struct s1_peer {
    TAILQ_ENTRY(s1_peer) link;
    void *association;
    struct ip_address address;
    uint16_t streams;
    bool is_enb;
    uint64_t newcomer_since;
    uint64_t quiet_until; /* in the log */

    struct s1ap_global_enb_id id;
    char name[S1_NAME_SIZE]; /* printable ASCII */
    size_t tac_count;
    uint16_t tacs[S1_MAX_TAS]; /* where it broadcasts a PLMN of ours */
    uint8_t plmns[S1_MAX_TAS]; /* which it does there: a bit for each config_plmn_index */
    struct tac_set served;
    size_t csg_count; /* of its closed cells; also 0 if they are too many to keep */
    uint32_t csgs[S1_MAX_CSGS];

    LIST_HEAD(, s1_context) contexts;
    struct map by_enb_ue_id;

    struct s1_request reset;
    struct s1ap_connection *reset_list;
    size_t reset_count; /* 0 for the whole interface */
    struct s1_request update;
    struct mme_profile told;
    struct overload_order overload; /* in force there */
};

/* One UE-associated logical connection. */
struct s1_context {
    struct connection connection;
    subject_t subject;
    struct s1_peer *peer;
    LIST_ENTRY(s1_context) peer_link;
    uint16_t stream;
    unsigned queued; /* its EVENT_S1APs */
    bool switching;  /* its Path Switch Request has had no answer */
    bool releasing;
    bool offloaded; /* a worker has been asked to move it to another MME */
    uint64_t forget_at;
    TAILQ_ENTRY(s1_context) releasing_link;
};

struct s1_peers {
    TAILQ_HEAD(, s1_peer) list;
    size_t count;
};

/* An eNodeB whose S1 Setup was refused. It is absent while `attempts` is 0. */
struct s1_refusal {
    uint32_t id;
    struct ip_address address;
    char name[S1_NAME_SIZE];
    uint64_t time_ms;
    uint64_t attempts;
    const char *cause; /* a word, for programs */
    char reason[1024];
};

struct s1_interface {
    struct mme_profile profile;
    struct s1_peers newcomers; /* the oldest first */
    struct s1_peers enbs;
    struct map enbs_by_key; /* see s1ap_enb_key */
    struct map contexts;    /* by MME UE S1AP ID */
    TAILQ_HEAD(, s1_context) releasing;
    uint32_t last_mme_ue_id;
    struct s1_refusal refusals[S1_MAX_REFUSALS];
    struct s1ap_scratch scratch;
};

/* A PDU, and what the decoder made of it. */
struct s1_arrival {
    struct s1_peer *peer;
    struct bytes pdu;
    struct s1ap_message message;
    struct s1ap_result result;
};

/* The IEs marked "notify" that were ignored in a request (10.3.4.2). */
static inline struct s1ap_diagnostics s1_response_diagnostics(const struct s1_arrival *arrival)
{
    return (struct s1ap_diagnostics){.ies = arrival->result.diagnostics.ies};
}

/* peers.c */

void s1_interface_init(struct frontend *frontend);
void s1_interface_free(struct frontend *frontend);
void s1_peer_set_enb(struct frontend *frontend, struct s1_peer *peer, bool is_enb);
void s1_peer_abort(struct frontend *frontend, struct s1_peer *peer, const char *reason);
void s1_peers_expire(struct frontend *frontend);
void s1_peers_page(struct frontend *frontend, struct bytes pdu, bool spares_closed_cells);
/* After a change of `tacs`. An eNodeB that is left with none loses its association. */
void s1_review_areas(struct frontend *frontend);
/* Derives `served` from what it broadcasts. */
void s1_peer_find_served(struct s1_peer *peer, const struct config *config);
void tac_set_add(struct tac_set *set, const struct config *config, struct tai tai);
bool tac_sets_meet(const struct tac_set *a, const struct tac_set *b);
struct label s1_peer_text(const struct s1_peer *peer);
/* A peer gets one warning a second in the log, and the rest at debug level. */
enum log_level s1_peer_log_level(const struct frontend *frontend, struct s1_peer *peer);
uint16_t s1_peer_ue_stream(const struct s1_peer *peer, uint32_t enb_ue_id);
void s1_peer_transmit(struct frontend *frontend, struct s1_peer *peer, uint16_t stream,
                      struct bytes pdu);
/* Encodes it, and picks the stream by its has_ flags for the UE ids. */
void s1_peer_send(struct frontend *frontend, struct s1_peer *peer,
                  const struct s1ap_message *message);
/* False if it cannot be encoded. */
bool s1_peer_send_on(struct frontend *frontend, struct s1_peer *peer, uint16_t stream,
                     const struct s1ap_message *message);

/* setup.c */

void s1_on_setup_request(struct frontend *frontend, const struct s1_arrival *arrival);
void s1_on_enb_update(struct frontend *frontend, const struct s1_arrival *arrival);

/* refusals.c */

/* The caller fills in the cause and the reason. */
struct s1_refusal *s1_refusal_note(struct frontend *frontend, const struct s1_peer *peer);
void s1_refusal_forget(struct frontend *frontend, const struct s1_peer *peer);
json_t *s1_refusals_describe(const struct frontend *frontend);

/* procedures.c */

void s1_on_reset(struct frontend *frontend, const struct s1_arrival *arrival);
void s1_on_reset_acknowledge(struct frontend *frontend, const struct s1_arrival *arrival);
void s1_on_mme_update_outcome(struct frontend *frontend, const struct s1_arrival *arrival);
/* With no connections it resets them all. */
void s1_start_reset(struct frontend *frontend, struct s1_peer *peer,
                    const struct s1ap_connection *connections, size_t count);
/* Repeats unanswered requests, and tells eNodeBs of a new profile. */
void s1_procedures_advance(struct frontend *frontend);

/* contexts.c */

void s1_on_initial_ue_message(struct frontend *frontend, const struct s1_arrival *arrival);
bool s1_has_room_for_connection(const struct frontend *frontend);
/* With a new MME UE S1AP ID. `enb_ue_id` may be ENB_UE_ID_UNKNOWN. */
struct s1_context *s1_context_open(struct frontend *frontend, struct s1_peer *peer,
                                   uint32_t enb_ue_id, subject_t subject);
/* Ends the connection that had this id before. */
void s1_context_learn_enb_ue_id(struct frontend *frontend, struct s1_context *context,
                                uint32_t enb_ue_id);
struct s1_context *s1_context_find(const struct frontend *frontend, struct connection connection);
/* Sends only the command, as for a connection that has no context. */
void s1_command_release(struct frontend *frontend, struct s1_peer *peer,
                        struct connection connection, enum s1ap_cause cause);
/* Passes a PDU on to the workers. */
void s1_context_forward(struct frontend *frontend, struct s1_context *context, struct bytes pdu);
void s1_context_send(struct frontend *frontend, struct s1_context *context, struct bytes pdu);
void s1_context_bind(struct frontend *frontend, struct s1_context *context, subject_t subject);
void s1_context_release(struct frontend *frontend, struct s1_context *context,
                        struct bytes command);
/* Releases it with no worker's asking, and reports it lost. */
void s1_context_abandon(struct frontend *frontend, struct s1_context *context,
                        enum s1ap_cause cause);
/* Tells nobody. */
void s1_context_forget(struct frontend *frontend, struct s1_context *context);
/* These forget connections, and report as lost those that were not being released. */
void s1_context_end(struct frontend *frontend, struct s1_context *context);
void s1_contexts_end_matching(struct frontend *frontend, struct s1_peer *peer,
                              struct s1ap_connection ids);
void s1_contexts_end_all(struct frontend *frontend, struct s1_peer *peer);
void s1_contexts_expire(struct frontend *frontend);

/* handover.c */

void s1_open_for_handover(struct frontend *frontend, const struct output *output);
void s1_on_handover_failure(struct frontend *frontend, const struct s1_arrival *arrival);
void s1_on_path_switch_request(struct frontend *frontend, const struct s1_arrival *arrival);

/* transfer.c */

void s1_on_configuration_transfer(struct frontend *frontend, const struct s1_arrival *arrival);
/* Gives an eNodeB a SON Configuration Transfer, also one from S10. False if it is not here. */
bool s1_deliver_configuration_transfer(struct frontend *frontend, struct s1ap_global_enb_id target,
                                       struct bytes container);

/* identify.c */

subject_t s1_initial_subject(const struct frontend *frontend, const struct s1ap_message *message,
                             struct connection connection);
