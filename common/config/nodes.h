/* How well a row of `sgws`, `pgws` or `mmes` suits a need. */
#pragma once

#include "common/config/config.h"

/* The best first. */
enum fit { FITS_BY_NAME, FITS_ANY, FITS_NOT };

enum fit node_fits_tai(const struct config *config, const struct node_config *row, struct tai tai);
enum fit node_fits_apn(const struct config *config, const struct node_config *row, const char *apn,
                       struct plmn network);
enum fit node_fits_guti(const struct config *config, const struct node_config *row,
                        const struct guti *guti);

bool config_is_own_node(const struct config *config, const struct ip_address *address);
/* Whether `gtp.peers` or one of the tables has it. */
bool config_lists_node(const struct config *config, const struct ip_address *address);
/* By its Local Home Network ID; NULL if it is unknown. */
const struct local_network_config *config_local_network(const struct config *config,
                                                        struct bytes id);
/* Whether it is the stand-alone gateway of one. */
bool config_is_local_gateway(const struct config *config, const struct ip_address *address);
/* Any MME code will do: the MMEs of a pool share their records, and their M-TMSIs. */
bool config_is_own_guti(const struct config *config, const struct guti *guti);
