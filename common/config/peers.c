/* What no single key about other nodes can show to be wrong, and the defaults that keys share. */
#include <stdio.h>

#include "common/config/document.h"
#include "common/config/functions.h"
#include "common/config/nodes.h"

enum { DIAMETER_PORT = 3868, DIAMETER_TLS_PORT = 5868, ANY_MME_CODE = 256 };
enum { SHORTEST_NETWORK_ID = 32 }; /* TS 36.413 9.2.1.92 */

#define NEEDS_DIAMETER "needs diameter, with an identity and peers"

static bool complete_node(struct document *document, const struct config *config,
                          struct node_config *node)
{
    if (node->address.size != config->gtp.address.size)
        return document_refuse(document, &node->address, "needs a gtp.address of the same family");
    if (!node->plmn.mnc_digits)
        node->plmn = config->plmn;
    if (!document_has(document, &node->mme_group))
        node->mme_group = config->mme_group;
    if (!document_has(document, &node->mme_code))
        node->mme_code = ANY_MME_CODE;
    return true;
}

static bool complete_table(struct document *document, const struct config *config,
                           struct node_table *table, enum function function)
{
    for (struct node_config *node = table->nodes; node < table->nodes + table->count; node++) {
        if (!complete_node(document, config, node))
            return false;
        if (!config_runs(config, function) && ip_equal(&node->address, &config->gtp.address))
            return document_refuse(document, &node->address,
                                   "is this core's gtp.address, but its functions are only: %s",
                                   functions_text(config).text);
    }
    return true;
}

static bool complete_sipto(struct document *document, struct config *config)
{
    struct sipto_config *sipto = &config->sipto;

    for (size_t i = 0; i < sipto->network_count; i++) {
        const struct local_network_config *network = &sipto->networks[i];

        if (network->address.size != config->gtp.address.size)
            return document_refuse(document, &network->address,
                                   "needs a gtp.address of the same family");
        if (strlen(network->id.text) < SHORTEST_NETWORK_ID)
            return document_refuse(document, &network->id,
                                   "must have %d characters or more, as in "
                                   "lhncampus.lhn.epc.mnc001.mcc001.3gppnetwork.org",
                                   SHORTEST_NETWORK_ID);
        if (config_local_network(config, bytes_of_text(network->id.text)) != network)
            return document_refuse(document, &network->id, "is given twice");
    }
    return complete_table(document, config, &sipto->pgws, FUNCTION_PGW);
}

static bool complete_gtp(struct document *document, struct config *config)
{
    struct gtp_config *gtp = &config->gtp;
    struct selection_config *selection = &config->selection;

    if (!gtp->advertised_address.size)
        gtp->advertised_address = gtp->address;
    if (gtp->advertised_address.size != gtp->address.size)
        return document_refuse(document, &gtp->advertised_address,
                               "needs a gtp.address of the same family");
    if (!gtp->address.size && (gtp->peer_count || selection->resolver_count))
        return document_refuse(document,
                               gtp->peer_count ? (void *)gtp->peers : selection->resolvers,
                               "needs gtp.address");
    return complete_table(document, config, &selection->sgws, FUNCTION_SGW) &&
           complete_table(document, config, &selection->pgws, FUNCTION_PGW) &&
           complete_table(document, config, &selection->mmes, FUNCTION_MME) &&
           complete_sipto(document, config);
}

/* TS 23.003 19.2 */
static void default_realm(struct domain_name *realm, struct plmn plmn)
{
    if (!realm->text[0])
        snprintf(realm->text, sizeof realm->text, "epc.mnc%03u.mcc%03u.3gppnetwork.org", plmn.mnc,
                 plmn.mcc);
}

static bool complete_diameter_peer(struct document *document, const struct diameter_config *own,
                                   struct diameter_peer_config *peer)
{
    const char *identity = peer->identity.text;

    if (!own->identity.text[0])
        return document_refuse(document, identity, "a peer needs diameter.identity to be given");
    if (strcasecmp(identity, own->identity.text) == 0)
        return document_refuse(document, identity, "%s is this core's own identity", identity);
    for (const struct diameter_peer_config *other = own->peers; other < peer; other++)
        if (strcasecmp(identity, other->identity.text) == 0)
            return document_refuse(document, identity, "duplicate peer %s", identity);
    if (peer->tls && !own->tls.ca[0])
        return document_refuse(document, &peer->tls, "needs the files of diameter.tls");
    if (!peer->port)
        peer->port = peer->tls ? DIAMETER_TLS_PORT : DIAMETER_PORT;
    return true;
}

static bool complete_diameter_tls(struct document *document, struct diameter_config *diameter)
{
    const struct tls_files *tls = &diameter->tls;
    const char *given = tls->certificate[0] ? tls->certificate : tls->key[0] ? tls->key : tls->ca;

    if (!given[0])
        return !diameter->tls_port ||
               document_refuse(document, &diameter->tls_port, "needs the files of diameter.tls");
    if (!tls->certificate[0] || !tls->key[0] || !tls->ca[0])
        return document_refuse(document, given, "TLS needs all of certificate, key and ca");
    if (!diameter->tls_port)
        diameter->tls_port = DIAMETER_TLS_PORT;
    return diameter->tls_port != diameter->port ||
           document_refuse(document, &diameter->port, "must differ from tls_port");
}

static bool complete_diameter(struct document *document, struct config *config)
{
    struct diameter_config *diameter = &config->diameter;
    struct domain_name *const realms[] = {&diameter->hss_realm, &diameter->pcrf_realm,
                                          &diameter->eir_realm, &diameter->ocs_realm};

    default_realm(&diameter->realm, config->plmn);
    FOR_EACH (realm, realms)
        if (!(*realm)->text[0])
            **realm = diameter->realm;
    if (!diameter->address.size)
        diameter->address = config->address;
    if (diameter->identity.text[0] && !diameter->address.size)
        return document_refuse(document, &diameter->identity,
                               "needs diameter.address or address, to listen on");
    if (!complete_diameter_tls(document, diameter))
        return false;
    for (size_t i = 0; i < diameter->peer_count; i++)
        if (!complete_diameter_peer(document, diameter, &diameter->peers[i]))
            return false;
    return true;
}

static bool complete_partner(struct document *document, const struct config *config,
                             struct partner_config *partner)
{
    if (plmn_equal(partner->plmn, config->plmn) ||
        config_find_partner(config, partner->plmn) != partner)
        return document_refuse(document, &partner->plmn, "%s is this core's own, or listed twice",
                               plmn_text(partner->plmn).text);
    if (partner->s9 && !partner->local_breakout)
        return document_refuse(document, &partner->s9, "needs local_breakout");
    if (config_runs(config, FUNCTION_MME | FUNCTION_HSS) && !config->diameter.peer_count)
        return document_refuse(document, &partner->plmn, "roaming " NEEDS_DIAMETER);
    default_realm(&partner->realm, partner->plmn);
    return true;
}

static bool check_apn(struct document *document, const struct config *config,
                      const struct apn_config *apn)
{
    const struct radius_config *radius = &apn->radius;

    if (radius->server_count && !radius->secret[0])
        return document_refuse(document, radius->servers, "a RADIUS server needs a secret");
    if (radius->secret[0] && !radius->server_count)
        return document_refuse(document, radius->secret, "needs servers");
    if (apn->online_charging.enabled && config_runs(config, FUNCTION_PGW) &&
        !config->diameter.peer_count)
        return document_refuse(document, &apn->online_charging.enabled, NEEDS_DIAMETER);
    return true;
}

bool peers_complete(struct document *document, struct config *config)
{
    if (!complete_gtp(document, config) || !complete_diameter(document, config))
        return false;
    for (size_t i = 0; i < config->partner_count; i++)
        if (!complete_partner(document, config, &config->partners[i]))
            return false;
    for (size_t i = 0; i < config->apn_count; i++)
        if (!check_apn(document, config, &config->apns[i]))
            return false;
    return config->eir.check != EQUIPMENT_BY_S13 || config->diameter.peer_count ||
           document_refuse(document, &config->eir.check, "s13 " NEEDS_DIAMETER);
}
