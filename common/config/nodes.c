#include "common/config/nodes.h"

#include <strings.h>

static bool is_in_network(const struct config *config, const struct node_config *row,
                          struct plmn network)
{
    return plmn_equal(row->plmn.mnc_digits ? row->plmn : config->plmn, network);
}

/* The S-GWs and MMEs of the core's own network serve every operator that shares it. */
static bool serves_network(const struct config *config, const struct node_config *row,
                           struct plmn network)
{
    return is_in_network(config, row, network) ||
           (is_in_network(config, row, config->plmn) && config_serves_plmn(config, network));
}

enum fit node_fits_tai(const struct config *config, const struct node_config *row, struct tai tai)
{
    if (!serves_network(config, row, tai.plmn))
        return FITS_NOT;
    for (size_t i = 0; i < row->tac_count; i++)
        if (row->tacs[i] == tai.tac)
            return FITS_BY_NAME;
    return row->tac_count ? FITS_NOT : FITS_ANY;
}

enum fit node_fits_apn(const struct config *config, const struct node_config *row, const char *apn,
                       struct plmn network)
{
    if (!is_in_network(config, row, network))
        return FITS_NOT;
    for (size_t i = 0; i < row->apn_count; i++)
        if (apn_matches(row->apns[i].name, apn))
            return FITS_BY_NAME;
    return row->apn_count ? FITS_NOT : FITS_ANY;
}

enum fit node_fits_guti(const struct config *config, const struct node_config *row,
                        const struct guti *guti)
{
    if (!serves_network(config, row, guti->plmn) || row->mme_group != guti->mme_group)
        return FITS_NOT;
    if (row->mme_code > UINT8_MAX)
        return FITS_ANY;
    return row->mme_code == guti->mme_code ? FITS_BY_NAME : FITS_NOT;
}

bool config_is_own_node(const struct config *config, const struct ip_address *address)
{
    return ip_equal(address, &config->gtp.address) ||
           ip_equal(address, &config->gtp.advertised_address);
}

bool config_lists_node(const struct config *config, const struct ip_address *address)
{
    const struct selection_config *selection = &config->selection;
    const struct node_table *const tables[] = {&selection->sgws, &selection->pgws, &selection->mmes,
                                               &config->sipto.pgws};

    for (size_t i = 0; i < config->gtp.peer_count; i++)
        if (ip_prefix_contains(&config->gtp.peers[i], address))
            return true;
    FOR_EACH (table, tables)
        for (size_t i = 0; i < (*table)->count; i++)
            if (ip_equal(&(*table)->nodes[i].address, address))
                return true;
    return config_is_local_gateway(config, address);
}

const struct local_network_config *config_local_network(const struct config *config,
                                                        struct bytes id)
{
    for (size_t i = 0; id.size && i < config->sipto.network_count; i++) {
        const char *known = config->sipto.networks[i].id.text;

        if (strlen(known) == id.size && strncasecmp(known, (const char *)id.data, id.size) == 0)
            return &config->sipto.networks[i];
    }
    return NULL;
}

bool config_is_local_gateway(const struct config *config, const struct ip_address *address)
{
    for (size_t i = 0; i < config->sipto.network_count; i++)
        if (ip_equal(&config->sipto.networks[i].address, address))
            return true;
    return false;
}

bool config_is_own_guti(const struct config *config, const struct guti *guti)
{
    return config_serves_plmn(config, guti->plmn) && guti->mme_group == config->mme_group;
}
