/* What the files of the GTP proxy share. */
#pragma once

#include "common/wire/gtpv2/sessions.h"
#include "store/subscription.h"
#include "workers/messages/s10.h"
#include "workers/remote/remote.h"

/* One bearer of a peer's request, or one session of a Delete Session Request. */
struct gtp_part {
    bool is_used;
    uint8_t ebi;
    uint8_t reference;
    uint8_t cause;        /* 0 until it is answered */
    struct tunnel theirs; /* which the reply echoes */
    struct tunnel ours;
};

struct gtp_parts {
    struct gtp_part items[MAX_BEARERS];
};

/* What an exchange remembers of the letter that began it. */
struct gtp_note {
    struct gtp_end end;
    uint32_t teid; /* of the link that it keeps alive */
    struct gtp_message letter;
};

extern const struct schema gtp_parts_schema, gtp_note_schema;

/* A message from a peer, and how to answer it. */
struct gtp_arrival {
    struct endpoint source;
    struct gtpv2_packet packet;
    uint64_t argument;
};

static inline bool tunnel_is_set(const struct tunnel *tunnel)
{
    return tunnel->address.size != 0;
}

static inline bool same_tunnel(const struct tunnel *a, const struct tunnel *b)
{
    return a->teid == b->teid && ip_equal(&a->address, &b->address);
}

static inline bool is_on_s5(enum gtp_side side)
{
    return side == SGW_ON_S5 || side == PGW_ON_S5;
}

/* Of the messages that a P-GW begins, which a Command may trigger. */
static inline bool is_bearer_request(unsigned type)
{
    return type == GTP_CREATE_BEARER_REQUEST || type == GTP_UPDATE_BEARER_REQUEST ||
           type == GTP_DELETE_BEARER_REQUEST;
}

/* links.c. A link is NULL when there is none, or no room for it. */
struct gtp_link *gtp_link_at(struct gtp_ue *gtp, uint32_t teid);
/* `peer` tells an MME's links apart. */
struct gtp_link *gtp_link_find(struct gtp_ue *gtp, struct gtp_end end, const struct tunnel *peer);
struct gtp_link *gtp_link_get(struct step *step, struct gtp_ue *gtp, struct gtp_end end,
                              const struct tunnel *peer);
/* For a new context at a gateway's end: what is sent to the old TEID no longer counts. */
struct gtp_link *gtp_link_renew(struct step *step, struct gtp_ue *gtp, struct gtp_end end);
void gtp_link_set_peer(const struct step *step, struct gtp_link *link, const struct tunnel *peer);
/* Who sent a request that has no sender's F-TEID. */
struct tunnel gtp_link_sender(const struct gtp_link *link, const struct endpoint *source);
void gtp_links_tidy(struct step *step, struct gtp_ue *gtp, const struct gtp_contexts *contexts);

struct gtpv2_fteid gtp_own_fteid(const struct step *step, enum gtp_side side, uint32_t teid);
/* A gateway's F-TEID for the wire, and back. One of this core gets a link; absent if it cannot. */
struct gtpv2_fteid gtp_gateway_to_wire(struct step *step, struct gtp_ue *gtp, struct gtp_end end,
                                       const struct tunnel *gateway);
struct tunnel gtp_gateway_from_wire(const struct step *step, const struct gtpv2_fteid *fteid);
/* In the address family that this core speaks. */
struct tunnel gtp_peer_from_wire(const struct step *step, const struct gtpv2_fteid *fteid);
/* Hands a letter to the function at that side. */
void gtp_deliver(struct step *step, enum gtp_side side, const struct gtp_message *letter);

/* transactions.c. True if the request is a repetition, which has then been dealt with. */
bool gtp_repeats(struct step *step, struct gtp_ue *gtp, const struct gtp_arrival *arrival);
/* Answers at once, and remembers nothing. */
void gtp_reject(struct step *step, const struct gtp_arrival *arrival, uint32_t peer_teid,
                const struct gtpv2_cause *cause);
/* NULL, with the request refused, when too many are open. */
struct gtp_transaction *gtp_open(struct step *step, struct gtp_ue *gtp,
                                 const struct gtp_arrival *arrival, enum gtp_side side,
                                 const struct tunnel *from);
bool gtp_is_open(const struct gtp_transaction *transaction, enum gtp_side side,
                 const struct tunnel *peer);
struct gtpv2_header gtp_reply_header(const struct gtp_transaction *transaction);
/* Sends the reply, unless it is empty. */
void gtp_close(struct step *step, struct gtp_transaction *transaction, struct bytes reply);
/* With nothing but a cause. */
void gtp_close_with(struct step *step, struct gtp_transaction *transaction, uint8_t cause);
/* Sends a message that no reply follows, and that answers none. */
void gtp_send_unasked(struct step *step, const struct tunnel *to, struct bytes message);
/* Begins an exchange. It answers `trigger` too, if there is one. False if it could not begin. */
bool gtp_ask(struct step *step, struct remote_ue *ue, const struct gtp_note *note,
             struct gtp_transaction *trigger, const struct writer *request);
void gtp_count_fault(struct step *step, const struct gtp_arrival *arrival,
                     const struct gtpv2_cause *fault);

/* to_wire.c and from_wire.c: one letter of S11 or S5, and the elements that stand for it. */
void gtp_whereabouts_to_wire(const struct gtp_message *letter, struct gtpv2_session_message *wire);
void gtp_request_to_wire(const struct step *step, enum gtp_side side,
                         const struct gtp_message *letter, struct gtpv2_session_message *wire);
void gtp_response_to_wire(enum gtp_side side, const struct gtp_message *letter,
                          struct gtpv2_session_message *wire);
struct gtp_bearers gtp_bearers_from_wire(struct step *step, const struct gtpv2_bearers *bearers);
struct bytes gtp_trace_from_wire(struct step *step, const struct trace_data *trace);
/* For the `index`th bearer, if the request is one that is split. */
void gtp_request_from_wire(struct step *step, enum gtp_side side,
                           const struct gtpv2_session_message *wire, size_t index,
                           struct gtp_message *letter);
/* False if it accepts, but lacks what `request` asked for. */
bool gtp_response_from_wire(struct step *step, enum gtp_side side,
                            const struct gtp_message *request,
                            const struct gtpv2_session_message *wire, struct gtp_message *letter);
/* The cause to refuse a request with, for what the tables cannot check. Its value is 0 if none. */
struct gtpv2_cause gtp_check_request(const struct step *step, enum gtp_side side,
                                     const struct gtpv2_session_message *wire);

/* asking.c: this core's requests on S11 and S5. `answer` is NULL when none came. */
void gtp_send_request(struct step *step, struct remote_ue *ue, enum gtp_side side,
                      const struct gtp_message *letter);
void gtp_take_answer(struct step *step, struct gtp_ue *gtp, const struct gtp_note *note,
                     const struct gtp_arrival *answer);

/* serving.c and replying.c: those of peers. */
void gtp_take_request(struct step *step, struct gtp_ue *gtp, const struct gtp_arrival *arrival);
/* Whether each bearer, or session, of such a request gets a letter of its own. */
bool gtp_is_split(unsigned type);
void gtp_send_response(struct step *step, struct gtp_ue *gtp, enum gtp_side side,
                       const struct gtp_message *letter);
/* The open Command that a bearer request answers, or NULL. */
struct gtp_transaction *gtp_trigger_of(struct gtp_ue *gtp, enum gtp_side side,
                                       const struct gtp_message *request);
/* Replies in the place of a function that has not. */
void gtp_give_up(struct step *step, struct gtp_transaction *transaction);

/* s10.c */
void s10_send_letter(struct step *step, struct remote_ue *ue, const struct s10_message *letter);
void s10_take_answer(struct step *step, struct gtp_ue *gtp, const struct gtp_note *note,
                     const struct gtp_arrival *answer);
void s10_take_request(struct step *step, struct gtp_ue *gtp, const struct gtp_arrival *arrival);

/* s10_context.c */
struct gtpv2_mobility_message;
void s10_context_to_wire(struct step *step, struct gtp_ue *gtp, const struct s10_context *context,
                         struct gtpv2_mobility_message *wire);
/* NULL if it has no MM context. */
const struct s10_context *s10_context_from_wire(struct step *step,
                                                const struct gtpv2_mobility_message *wire);
