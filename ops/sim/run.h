/* The start and the end of a simulation, for the commands that run one. */
#pragma once

#include "ops/cli/cli.h"
#include "ops/sim/sim.h"

/* The options that sim_open reads, besides --json. */
#define CLI_PCAP CLI_VALUE("pcap", "FILE", "Capture every interface")
#define CLI_SPLIT CLI_FLAG("split", "Run MME, S-GW, P-GW, HSS and PCRF as five cores")
#define CLI_WAIT_AND_LOG                                                               \
    CLI_VALUE("timeout", "SECONDS", "How long to wait for any one step (default 30)"), \
        CLI_FLAG("verbose", "Show the core's log, at debug level, as it is written")
#define CLI_PRIVATE_CORE                                                                 \
    CLI_VALUE("ciphering", "EEA", "The core's NAS ciphering: eea0, eea1, eea2 or eea3"), \
        CLI_VALUE("integrity", "EIA", "The core's NAS integrity: eia1, eia2 or eia3"),   \
        CLI_VALUE("workers", "N", "How many workers the core has"), CLI_WAIT_AND_LOG
#define CLI_TARGET                                                                  \
    CLI_FLAG("target", "Use the core that runs in $DUNLIN_DIR, not a private one"), \
        CLI_VALUE("local", "ADDRESS",                                               \
                  "With --target: a spare address of this host, "                   \
                  "for the eNodeBs")
#define CLI_MIXED_CORE                                                                      \
    CLI_VALUE("mme", "ADDRESS", "With --target and --local: another node that is the MME"), \
        CLI_VALUE("imsi", "IMSI", "With --target: the first of another HSS's subscribers"), \
        CLI_VALUE("k", "HEX", "With --imsi: the K that they share"),                        \
        CLI_VALUE("opc", "HEX", "With --imsi: their OPc")

/* Consecutive IMSIs that the user has provisioned at another vendor's HSS. */
struct foreign_sims {
    imsi_t first_imsi;
    struct sim_keys keys;
};

/* From --imsi, --k and --opc, for `count` UEs. Exits after a misuse. */
struct foreign_sims sim_read_foreign_sims(const struct cli_arguments *arguments, size_t count);

struct sim_setup {
    const char *name;
    const char *yaml; /* for a private core: top-level settings, which replace the defaults */
    const struct site_plan *site; /* for a private core of several machines */
    bool narrates;                /* shows each statement that holds */
    const struct config *foreign; /* the address, PLMN and TAC of another vendor's core */
    struct ip_address mme;        /* with --target: another node's, if that is the MME */
    struct foreign_sims sims;     /* with --target: all zero, unless another node is the HSS */
};

/* Returns once the core is ready and sim->enb is set up. Exits after a misuse or a failure. */
struct sim *sim_open(const struct cli_arguments *arguments, const struct sim_setup *setup);

/* An option from 1 to `most`. Exits after a misuse. */
uint64_t sim_number_option(const struct cli_arguments *arguments, const char *name, uint64_t most,
                           uint64_t fallback);

/* Detaches every UE, and checks that no process has died and that nothing is left in the core. */
void sim_finish(struct sim *sim);
/* Stops a private core and checks its log. Prints `result`, which it takes, if JSON is wanted. */
void sim_close(struct sim *sim, json_t *result);

/* For --list, or for want of a name. Takes `rows`. Both return the exit status. */
int sim_list(const struct cli_arguments *arguments, json_t *rows, const char *const *columns);
int sim_refuse_name(const struct cli_arguments *arguments, const struct suggestion *suggestion);

/* Inside this folder only. */
enum { YAML_SIZE = 8192 };

/* A default gives way to a line of the scenario's that has the same key. */
void sim_add_default(char *yaml, const char *key, const char *format, ...) PRINTF_LIKE(3, 4);
/* That of the core in $DUNLIN_DIR. */
struct subscribers *sim_connect_store(struct sim *sim, const struct config *config,
                                      struct secrets *secrets);
/* New subscribers go there, with IMSIs of that network. */
void sim_use_store(struct sim *sim, struct subscribers *store, const struct secrets *secrets,
                   struct plmn plmn);
void sim_open_store(struct sim *sim);
void sim_withdraw_subscribers(struct sim *sim);
/* Also closes the stores. */
void sim_remove_subscribers(struct sim *sim);
void sim_close_host_sockets(struct sim *sim);
/* Undoes sim_open as far as that got. False if the core or the capture did not end well. */
bool sim_dismantle(struct sim *sim, struct problem *problem);
