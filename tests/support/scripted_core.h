/*
 * The network's side of a simulated radio, played by hand: one eNodeB and one UE on a virtual
 * clock. A test sends whatever it likes, right or wrong, and reads what came back.
 */
#pragma once

#include "support/unit.h"

#include "ops/radio/traffic.h"

struct script {
    struct radio *radio;
    struct radio_enb *enb;
    struct radio_ue *ue;
    uint64_t now_ms;

    uint16_t stream;
    uint32_t enb_ue_id, mme_ue_id; /* each Initial UE Message sets both */
    uint64_t sqn;
    struct nas_security security;
    uint32_t kenb_count;

    /* From the radio. */
    struct bytes s1ap[256], gtpu[64];
    size_t s1ap_count, gtpu_count;
    unsigned heard[S1AP_TYPE_COUNT];
    struct emm_message emm; /* the last of each */
    struct esm_message esm;
    uint8_t pti; /* of its last request */
    struct ue_report reports[64];
    size_t report_count;
};

extern struct script script;
extern const struct tai script_tai;
extern const struct guti script_guti;

/* Each starts afresh, and goes one step further than the one before. */
void script_begin(void); /* S1 Setup is done */
void script_attaching(void);
void script_authenticated(void);
void script_secured(void);
void script_attached(void);
void script_idle(void);

/* The steps themselves. */
void script_challenge(uint64_t sqn);
struct emm_message script_security_mode_command(void);
void script_accept_attach(struct esm_message bearer);
struct esm_message script_default_bearer(void);
void script_complete_attach(void);
/* Initial Context Setup of one E-RAB. The next call overwrites what it points at. */
struct s1ap_message script_context_setup(struct bytes nas);
void script_release(void);
struct s1ap_message script_paging(void);
/* Both ways, for UDP to or from the remote `port`. */
struct packet_filter script_filter(uint8_t precedence, uint16_t port);
void script_dedicated_bearer(uint8_t ebi, struct packet_filter filter);

void script_common(struct s1ap_message message);
void script_dedicated(struct s1ap_message message); /* fills in the ids */
struct bytes script_protect(enum security_header header, struct bytes plain);
void script_nas(struct bytes pdu);
void script_emm(enum security_header header, struct emm_message message);
void script_esm(struct esm_message message);
void script_packet(uint8_t ebi, struct bytes packet);
/* From the remote `port`. */
void script_udp(uint8_t ebi, const char *to, uint16_t port);
struct ip_address script_address(const char *text);
void script_wait(uint64_t ms);

/* Since the last such check, there was one violation and it was of this kind. */
#define assert_violation(kind)                                 \
    do {                                                       \
        assert_int_equal(script.radio->violation_count, 1);    \
        assert_int_equal(script.radio->violations[kind]--, 1); \
        script.radio->violation_count = 0;                     \
        script.radio->first_violation[0] = '\0';               \
    } while (0)
#define assert_no_violation() assert_string_equal(script.radio->first_violation, "")
