/*
 * A simulation: a radio (ops/radio) on real sockets, and a core of real processes. A scenario is
 * straight-line code that acts, awaits and checks. The loop runs only while it waits.
 *
 *     struct radio_ue *ue = sim_add_ue(sim);
 *
 *     sim_attach(sim, ue);
 *     enb_release_ue(ue, S1AP_CAUSE_USER_INACTIVITY);
 *     await(sim, ue_is_idle(ue), "the UE is idle");
 *     check(sim, ue->count.attaches == 1, "it has attached once");
 *
 * Nothing here returns an error: a failure is reported, all is tidied up, and the process exits.
 */
#pragma once

#include <event2/event.h>
#include <jansson.h>

#include "common/base/clock.h"
#include "ops/radio/link.h"
#include "ops/radio/traffic.h"
#include "ops/testbed/cores.h"
#include "ops/testbed/private_core.h"
#include "ops/testbed/processes.h"
#include "ops/testbed/site.h"

enum sim_core {
    CORE_PRIVATE,
    CORE_RUNNING, /* the one in $DUNLIN_DIR */
    CORE_FOREIGN, /* any vendor's: only its S1 is in reach */
};

struct sim {
    struct config config; /* the core's */
    struct radio *radio;
    struct radio_enb *enb;      /* set up, in the first tracking area; new UEs camp on it */
    uint64_t host_ping_replies; /* see sim_host_ping */
    uint64_t patience_ms;       /* of each wait; a scenario may raise it */
    struct site *site;          /* the machines of a private core that has several, or NULL */
    struct cores *cores;        /* if there are several (cores.h), or NULL */
    bool is_split;              /* those are the five of --split */
    /* May be set. It runs before a failure is reported, and returns figures for the JSON. */
    json_t *(*on_failure)(void *context);
    void *failure_context;

    /* The rest belongs to this folder. */
    const char *name;
    enum sim_core core_kind;
    bool json, verbose, narrates, interrupted;
    json_t *checks;
    uint64_t started_ms;
    struct event_base *loop;
    struct event *signals[5];
    struct radio_link *link;
    struct network network;
    struct private_core core;
    struct core *focus[5]; /* for each bit of enum function */
    struct capture *capture;
    struct processes processes;      /* those that should be alive */
    pid_t nodes[1 + MAX_USERPLANES]; /* by id: those of nodes.h that run */
    struct host_socket *host_sockets;
    struct diameter_peer *diameter_peers;
    uint32_t last_enb_id;

    struct subscribers *store;
    struct secrets secrets;
    struct sim_keys keys;
    struct plmn home_plmn;
    imsi_t last_imsi;
    pid_t command; /* the one that runs, or 0 */
    char *output;  /* of the last command */
};

/*
 * Waiting and checking. The text is a printf format for a statement, such as "the UE is idle". It
 * is shown when it holds, and after "expected that" when it does not; the quiet forms show only
 * that. A violation that the radio records fails any wait at once.
 */

#define check_quietly(sim, condition, ...) \
    ((condition) ? (void)0 : sim_unmet(sim, __FILE_NAME__, __LINE__, __VA_ARGS__))

#define await_quietly(sim, condition, ...)                                        \
    for (uint64_t deadline_ = monotonic_ms() + (sim)->patience_ms; !(condition);) \
    check_quietly(sim, sim_turn(sim, deadline_), __VA_ARGS__)

#define check(sim, condition, ...) \
    (check_quietly(sim, condition, __VA_ARGS__), sim_note(sim, __VA_ARGS__))

#define await(sim, condition, ...)                  \
    do {                                            \
        await_quietly(sim, condition, __VA_ARGS__); \
        sim_note(sim, __VA_ARGS__);                 \
    } while (0)

/* Runs the loop once, for 10 ms at most. False once the deadline has passed. */
bool sim_turn(struct sim *sim, uint64_t deadline_ms);
/* For showing that something does not happen; else await it. */
void sim_pause(struct sim *sim, uint64_t milliseconds);
/* Until the radio is not busy, and the core has served all that it has been sent. */
void sim_settle(struct sim *sim);

void sim_note(struct sim *sim, const char *format, ...) PRINTF_LIKE(2, 3);
_Noreturn void sim_fail(struct sim *sim, const char *format, ...) PRINTF_LIKE(2, 3);
_Noreturn void sim_unmet(struct sim *sim, const char *file, int line, const char *format, ...)
    PRINTF_LIKE(4, 5);

/* The operator. Words are given as in WORDS("subscriber", "set", IMSI_OF(ue), "--barred"). */

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})
#define IMSI_OF(ue) (digits_text((ue)->imsi).text)

/* Runs `dunlin WORDS` while the loop turns. What it printed lasts until the next command. */
const char *sim_command(struct sim *sim, const char *const *words);
/* The same, for one that may fail. Returns its exit status; sim->output is what it printed. */
int sim_try_command(struct sim *sim, const char *const *words);
/* The same on one machine of a site, which has only its own control socket and the store. */
int sim_try_command_on(struct sim *sim, const struct machine *machine, const char *const *words);

/* A number, flag or counter from the status of a role's processes, summed: "sessions". */
uint64_t sim_figure(struct sim *sim, const char *role, const char *name);
/* SIGKILL for one process of the role. Returns once the core is whole and ready again. */
void sim_kill(struct sim *sim, const char *role);

/* Subscribers. Their UEs do not retry a failed attach or update unless settings.retries is set. */

struct radio_ue *sim_add_ue(struct sim *sim);
/* With more options for `dunlin subscriber add`. */
struct radio_ue *sim_add_ue_with(struct sim *sim, const char *const *options);
/* Many, straight into the store, spread over the eNodeBs. They are the last of radio->ues. */
void sim_add_ues(struct sim *sim, size_t count);
/* One whose IMSI the core does not know. */
struct radio_ue *sim_add_unknown_ue(struct sim *sim);

/* Common steps. Each waits for its end, and fails unless that is a success. */

struct radio_enb *sim_add_enb(struct sim *sim, uint16_t tac);
/* Only creates it: it connects and sends S1 Setup from the loop. */
struct radio_enb *sim_new_enb(struct sim *sim, struct tai tai);

/* Returns the PDN connection. */
struct radio_pdn *sim_attach(struct sim *sim, struct radio_ue *ue);
/* Also waits until the UE's connection has been released. */
void sim_attach_is_rejected(struct sim *sim, struct radio_ue *ue, uint8_t emm_cause);
void sim_detach(struct sim *sim, struct radio_ue *ue);
/* S1 release for inactivity. The user plane then buffers for the UE. */
void sim_go_idle(struct sim *sim, struct radio_ue *ue);

/* The first address of the pool; `family` is PDN_IPV4 or PDN_IPV6. */
struct ip_address sim_gateway(struct sim *sim, const struct radio_pdn *pdn, enum pdn_type family);
/* One ping to the gateway of the UE's first PDN connection, by IPv4 if it has that. */
void sim_ping(struct sim *sim, struct radio_ue *ue);
void sim_ping_through(struct sim *sim, struct radio_ue *ue, const struct radio_pdn *pdn,
                      enum pdn_type family);
/* Each attached UE pings, again if need be, until it has an answer. Returns how many they are. */
size_t sim_ping_all(struct sim *sim);

/* The host's side of SGi. */

/* A UDP socket for both families. It lasts as long as the simulation. */
struct host_socket {
    uint16_t port;
    uint64_t received;
    struct ip_address last_source;
    uint16_t last_source_port;
    struct bytes last_payload;
    void (*on_datagram)(void *context, struct bytes payload); /* these two may be set */
    void *context;

    /* Private. */
    struct sim *sim;
    int descriptor;
    int space;
    int family;
    bool is_icmp;
    struct event *readable;
    struct host_socket *next;
    uint8_t buffer[MAX_UPLINK_PAYLOAD];
};

/* A `port` of 0 takes any that is free. */
struct host_socket *sim_host_socket(struct sim *sim, uint16_t port);
void host_send(struct host_socket *host, const struct ip_address *to, uint16_t port,
               struct bytes payload);
/* The same, where there may be no route. */
bool host_try_send(struct host_socket *host, const struct ip_address *to, uint16_t port,
                   struct bytes payload);
/* Does not wait: the answer raises sim->host_ping_replies. */
void sim_host_ping(struct sim *sim, const struct ip_address *to);
