/* Steps for PDN connections and bearers. Each waits for its end, and fails on any other outcome. */
#pragma once

#include "ops/sim/sim.h"

/* An APN, and then any other members of struct pdn_options. */
#define PDN_TO(...) (&(const struct pdn_options){.apn = __VA_ARGS__})

struct radio_pdn *sim_connect_pdn(struct sim *sim, struct radio_ue *ue,
                                  const struct pdn_options *options);
void sim_disconnect_pdn(struct sim *sim, struct radio_ue *ue, const struct radio_pdn *pdn);
void sim_pdn_is_rejected(struct sim *sim, struct radio_ue *ue, const struct pdn_options *options,
                         uint8_t esm_cause);
/* `request` describes the ESM transaction that the UE has just started. */
void sim_request_succeeds(struct sim *sim, struct radio_ue *ue, const char *request);
void sim_request_is_rejected(struct sim *sim, struct radio_ue *ue, uint8_t esm_cause,
                             const char *request);
void sim_come_back(struct sim *sim, struct radio_ue *ue);

/* The operator's commands. They do not wait for what follows. */
#define sim_set_subscriber(sim, ue, ...) \
    sim_command(sim, WORDS("subscriber", "set", IMSI_OF(ue), __VA_ARGS__))
#define sim_set_rule(sim, ue, name, apn, ...) \
    sim_command(sim, WORDS("policy", "add", IMSI_OF(ue), name, "--apn", apn, __VA_ARGS__))
#define sim_remove_rule(sim, ue, name) \
    sim_command(sim, WORDS("policy", "remove", IMSI_OF(ue), name))

/* Until the UE and its eNodeB both have a dedicated bearer of this QCI. Returns its EBI. */
uint8_t sim_await_bearer(struct sim *sim, struct radio_ue *ue, uint8_t qci);
/* Until neither has it. */
void sim_await_no_bearer(struct sim *sim, struct radio_ue *ue, uint8_t ebi);
/* Until the sum of the workers' counters of this name is `least` or more. */
void sim_await_workers(struct sim *sim, const char *counter, uint64_t least);

/*
 * UDP between `port` of the UE and the host, on the PDN connection of bearer `ebi`, by IPv4 if it
 * has that. Each checks that this bearer carries it.
 */
void sim_downlink_uses(struct sim *sim, struct radio_ue *ue, uint16_t port, uint8_t ebi);
void sim_uplink_uses(struct sim *sim, struct radio_ue *ue, uint16_t port, uint8_t ebi);
void sim_flow_uses(struct sim *sim, struct radio_ue *ue, uint16_t port, uint8_t ebi);
/* Sends it to a new socket of the host. The user plane has to drop it, and raise `counter`. */
void sim_uplink_is_dropped(struct sim *sim, struct radio_ue *ue, struct uplink datagram,
                           const char *counter);

bool address_is(const struct ip_address *address, const char *text);
/* `text` is the addresses in their order, parted by spaces. */
bool servers_are(const struct server_list *servers, const char *text);
/* `text` is as in 10M/50M. */
bool rates_are(struct bit_rates rates, const char *text);
