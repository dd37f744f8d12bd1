/* What the UE's files share. */
#pragma once

#include "common/wire/nas/pco.h"
#include "ops/radio/internal.h"
#include "ops/radio/traffic.h"

enum { MAX_NAS_SIZE = 4096 };

/* TS 24.301 10.2 and 10.3, in milliseconds. */
enum {
    T3410_MS = 15000,
    T3411_MS = 10000,
    T3417_MS = 5000,
    T3421_MS = 15000,
    T3430_MS = 15000,
    T3440_MS = 10000,
    T3480_MS = 8000,
    T3481_MS = 8000,
    T3482_MS = 8000,
    T3492_MS = 6000,
};

enum { MAX_ATTEMPTS = 5, DEFAULT_T3402_SECONDS = 12 * 60 };

enum { WISH_ATTACH = 1, WISH_DETACH = 2, WISH_UPDATE = 4, WISH_SERVICE = 8 };

/* Secure exchange of NAS messages on this connection (4.4.2.3). */
enum exchange_state {
    EXCHANGE_OPEN,
    EXCHANGE_COMMANDED, /* secure for the UE, but the MME may not know that yet */
    EXCHANGE_SECURE,
};

enum spare_context { SPARE_NONE, SPARE_FROM_AUTHENTICATION, SPARE_REPLACED };

/* A UE requested ESM procedure, or the PDN Connectivity Request of an attach. */
struct ue_transaction {
    enum ue_procedure procedure;
    uint8_t pti;
    uint8_t ebi; /* the bearer that it is about */
    enum pdn_type pdn_type;
    struct apn apn; /* that T3396 would be for */
    bool releases_bearer;
    bool due; /* to be sent as soon as there is a connection */
    uint8_t transmissions;
    struct radio_timer timer;
    size_t size;
    uint8_t request[];
};

/* It stays with the KASME of its first KeNB, whatever NAS uses by now (TS 33.401 7.2.10). */
struct ue_key_chain {
    uint8_t kasme[KDF_KEY_SIZE], kenb[KDF_KEY_SIZE], next_hop[KDF_KEY_SIZE];
    uint8_t count;
};

struct ue_private {
    TAILQ_ENTRY(radio_ue) link;
    struct ue_queue *queue; /* the one that it is in */

    uint8_t wishes;
    uint8_t update_flags;
    uint8_t attempts; /* of an attach or update, or the transmissions of a Detach Request */
    bool backing_off; /* retry_timer is T3402 */
    bool paged;
    bool offloaded; /* its next update is for load balancing */
    bool may_extend_service_request;
    bool verified; /* the message in hand was integrity protected */
    uint16_t requested_drx, accepted_drx;
    struct radio_timer procedure_timer, retry_timer, periodic_timer;
    struct radio_timer release_timer; /* T3440 */

    struct radio_s1 *admitted_to; /* for the connection that it is about to open */
    uint64_t t302_end_ms, t3346_end_ms;
    struct apn_back_off *apn_back_offs; /* MAX_BACK_OFFS of them, or NULL */
    struct radio_timer access_timer;    /* until the last of these that holds it */
    bool backed_off;                    /* and that is not only T302 */

    enum exchange_state exchange;
    enum spare_context spare_use;
    struct nas_security spare;
    uint8_t initial_ksi; /* that this connection's first message named */
    /* The uplink COUNT for KeNB; and the one before, while a message in flight may have used it. */
    uint32_t kenb_counts[2];
    struct ue_key_chain chain;
    uint8_t rand[AKA_RAND_SIZE], res[AKA_RES_SIZE];
    bool res_is_stored;
    bool rand_is_spent;   /* its key was taken into use */
    bool sent_auts;       /* on this connection */
    uint64_t network_sqn; /* the highest that the SIM took from this network */
    uint8_t *request_buffer;

    struct ue_transaction *transaction;
    uint8_t last_pti, accepted_pti;

    uint8_t *held; /* uplink packets that wait for service */
    size_t held_size;
    uint16_t ping_sequence;
    uint8_t suspect_ebi, suspect_expected_ebi;
    struct radio_timer suspect_timer;
};

/* ue.c */
void ue_start_timer(struct radio_ue *ue, struct radio_timer *timer, uint64_t delay_ms,
                    void (*expire)(void *ue));
void ue_stop_timer(struct radio_ue *ue, struct radio_timer *timer);
void ue_report(struct radio_ue *ue, enum ue_procedure procedure, enum ue_outcome outcome);
void ue_wish(struct radio_ue *ue, unsigned wish);
bool ue_needs_service(const struct radio_ue *ue);
/* Gives up what was waiting for service. A transaction tries again when its timer expires. */
void ue_forgo_service(struct radio_ue *ue);
void ue_begin(struct radio_ue *ue, enum ue_procedure procedure);
/* Does nothing if no procedure runs. */
void ue_end(struct radio_ue *ue, enum ue_outcome outcome);
/* Ends it, with what its "abnormal cases in the UE" ask for. */
void ue_fail(struct radio_ue *ue, enum ue_outcome outcome);
void ue_await_release(struct radio_ue *ue);

/* ue_nas.c */
void ue_send_emm(struct radio_ue *ue, const struct emm_message *message);
void ue_send_emm_as(struct radio_ue *ue, const struct emm_message *message,
                    enum security_header header);
void ue_send_esm(struct radio_ue *ue, const struct esm_message *message);
/* Sends what can be an initial NAS message, opening a connection if there is none. */
void ue_send_request(struct radio_ue *ue, const struct emm_message *request);
void ue_send_service_request(struct radio_ue *ue);

static inline bool ue_has_security(const struct radio_ue *ue)
{
    return ue->security.ksi != NAS_KSI_NONE;
}

static inline imsi_t ue_sim_imsi(const struct radio_ue *ue)
{
    return ue->settings.has_no_sim ? 0 : ue->imsi;
}

/* The spare digit is sent as 0. */
static inline digits_t ue_imei(const struct radio_ue *ue)
{
    return ue->settings.imeisv / 100 * 10;
}

typedef void emm_handler(struct radio_ue *ue, const struct emm_message *message);
typedef void esm_handler(struct radio_ue *ue, const struct esm_message *message);

/* ue_access.c */
/* The RRC cause and the identities with which it would open a connection. */
struct s1ap_message ue_introduction(const struct radio_ue *ue, enum ue_procedure procedure);
/* False if a back-off timer or the eNodeB holds the procedure back. The UE is woken afterwards. */
bool ue_gains_access(struct radio_ue *ue, enum ue_procedure procedure);
bool ue_is_backed_off(const struct radio_ue *ue);
void ue_start_t3346(struct radio_ue *ue, uint32_t seconds);
bool ue_is_held_by_t3396(const struct radio_ue *ue, const char *apn);
/* Starts or stops T3396, if the message calls for it. */
void ue_follow_t3396(struct radio_ue *ue, const struct esm_message *message);
/* T3346 and every T3396. */
void ue_stop_back_offs(struct radio_ue *ue);

static inline bool ue_has_low_priority(const struct radio_ue *ue)
{
    return ue->settings.access_class == ACCESS_LOW_PRIORITY;
}

/* ue_dispatch.c */
void ue_dispatch(struct radio_ue *ue, struct bytes plain, bool verified);
/* Notes the message's arrival. True if a fault says to drop it. */
bool ue_overlooks(struct radio_ue *ue, unsigned type);

/* ue_security.c */
struct bytes ue_network_capability(const struct radio_ue *ue,
                                   uint8_t out[MAX_UE_NETWORK_CAPABILITY]);
void ue_on_security_mode_command(struct radio_ue *ue, struct bytes pdu, struct bytes plain);
emm_handler ue_on_identity_request, ue_on_authentication_request;

/* ue_registration.c */
bool ue_is_in_tai_list(const struct radio_ue *ue);
/* What Attach Request and TAU Request share. `capability` backs the request. */
void ue_describe(struct radio_ue *ue, struct emm_message *request,
                 uint8_t capability[MAX_UE_NETWORK_CAPABILITY]);
/* What Attach Accept and TAU Accept share. */
void ue_register(struct radio_ue *ue, const struct emm_message *accept);
void ue_deregister(struct radio_ue *ue);
/* Detaches locally, and attaches again if its settings say so. */
void ue_lose_registration(struct radio_ue *ue);
emm_handler ue_on_guti_reallocation, ue_on_information;

/* ue_attach.c, ue_detach.c, ue_update.c, ue_service.c */
void ue_start_attach(struct radio_ue *ue);
void ue_start_detach(struct radio_ue *ue);
void ue_start_update(struct radio_ue *ue);
void ue_start_service_request(struct radio_ue *ue);
void ue_attach_failed(struct radio_ue *ue);
void ue_update_failed(struct radio_ue *ue);
/* False on the fifth expiry of T3421. */
bool ue_repeat_detach(struct radio_ue *ue);
void ue_start_periodic_timer(struct radio_ue *ue);
emm_handler ue_on_attach_accept, ue_on_detach_accept, ue_on_network_detach, ue_on_update_accept;

/* ue_reject.c */
/* Counts a failed attempt and arranges the next. False if that was the fifth. */
bool ue_retry(struct radio_ue *ue, unsigned wish);
void ue_back_off(struct radio_ue *ue, unsigned wish, uint32_t seconds);
void ue_cancel_retry(struct radio_ue *ue);
/* False if the cause has no reaction of its own. */
bool ue_react_to_detach_cause(struct radio_ue *ue, uint8_t cause);
emm_handler ue_on_reject, ue_on_authentication_reject;

/* ue_bearers.c */
struct radio_bearer *ue_bearer(const struct radio_ue *ue, uint8_t ebi);
struct radio_pdn *ue_pdn_of_default_bearer(const struct radio_ue *ue, uint8_t ebi);
/* A NULL `pdn` makes it the default bearer of a new PDN connection. */
struct radio_bearer *ue_add_bearer(struct radio_ue *ue, uint8_t ebi, struct radio_pdn *pdn);
/* 0, or the ESM cause to reject with. `bearer` is NULL for one that is about to be added. */
uint8_t ue_resolve_tft(struct radio_pdn *pdn, const struct radio_bearer *bearer,
                       struct bytes change, struct tft *result);
void ue_set_filters(struct radio_bearer *bearer, const struct tft *tft);
/* Drops the bearers outside `status`. With none left, the UE is no longer registered. */
void ue_keep_bearers(struct radio_ue *ue, uint16_t status);
/* NULL if no bearer takes the packet. */
struct radio_bearer *ue_select_bearer(const struct radio_pdn *pdn, const struct packet *packet,
                                      enum filter_direction direction);

/* ue_activation.c */
/* 0, or the ESM cause to reject with. */
uint8_t ue_take_default_bearer(struct radio_ue *ue, const struct esm_message *request);
esm_handler ue_on_default_bearer, ue_on_dedicated_bearer, ue_on_modify_bearer,
    ue_on_deactivate_bearer;

/* ue_transaction.c */
/* The ESM message container of an Attach Request; empty if the settings cannot be encoded. */
struct bytes ue_open_attach_transaction(struct radio_ue *ue);
void ue_send_transaction(struct radio_ue *ue);
/* Does nothing if there is none. */
void ue_end_transaction(struct radio_ue *ue, enum ue_outcome outcome);
esm_handler ue_on_transaction_reject, ue_on_information_request, ue_on_esm_status;

/* ue_pco.c */
void ue_write_pco(struct writer *writer, const struct pdn_options *options);
void ue_read_pco(struct radio_pdn *pdn, const struct esm_message *message);
/* Skips one that the list has, or has no room for. */
void ue_learn_server(struct server_list *list, const struct ip_address *server);

/* ue_traffic.c */
void ue_send_held_packets(struct radio_ue *ue);
void ue_drop_held_packets(struct radio_ue *ue);

/* ue_query.c */
void ue_stop_queries(struct radio_pdn *pdn);
/* False unless the packet is a Router Advertisement or DHCP. */
bool ue_receive_configuration(struct radio_pdn *pdn, const struct packet *packet);

/* ue_cs.c */
emm_handler ue_take_location_area, ue_on_call, ue_on_sms;
