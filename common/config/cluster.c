#include "common/config/cluster.h"

#include <stdio.h>
#include <stdlib.h>

#include "common/config/notation.h"

bool endpoint_parse(const char *text, struct endpoint *endpoint)
{
    const char *colon = strrchr(text, ':');
    char host[64];
    uint64_t port;

    if (!colon || colon == text || !number_parse(colon + 1, 1, UINT16_MAX, &port))
        return false;

    int brackets = text[0] == '[' && colon[-1] == ']';

    snprintf(host, sizeof host, "%.*s", (int)(colon - text) - 2 * brackets, text + brackets);
    endpoint->port = (uint16_t)port;
    return ip_parse(host, &endpoint->address) && brackets == (endpoint->address.size == IPV6_SIZE);
}

struct label endpoint_text(const struct endpoint *endpoint)
{
    struct label label;

    snprintf(label.text, sizeof label.text,
             endpoint->address.size == IPV6_SIZE ? "[%.45s]:%u" : "%.45s:%u",
             ip_text(&endpoint->address).text, endpoint->port);
    return label;
}

bool config_is_pfcp_peer(const struct config *config, const struct ip_address *address)
{
    for (size_t i = 0; i < config->pfcp_peer_count; i++)
        if (ip_prefix_contains(&config->pfcp_peers[i], address))
            return true;
    return false;
}

bool config_runs_redis(const struct config *config)
{
    return !config->redis.seed_count || config->serve_redis;
}

bool endpoint_is_exposed(const struct endpoint *endpoint)
{
    static const struct ip_prefix ipv4_loopback = {{IPV4_SIZE, {127}}, 8};
    static const struct ip_address ipv6_loopback = {IPV6_SIZE, {[15] = 1}};

    return endpoint->port && !ip_prefix_contains(&ipv4_loopback, &endpoint->address) &&
           !ip_equal(&endpoint->address, &ipv6_loopback);
}

static bool read_secret(struct document *document, struct config *config)
{
    const char *path = config->secret_file;
    struct problem problem;

    if (config->secret[0])
        return document_refuse(document, path, "give secret or secret_file, not both");

    char *content = text_file_read(path, 4096, &problem);

    if (!content)
        return document_refuse(document, path, "cannot read %s: %s", path, problem.text);

    size_t size = (size_t)snprintf(config->secret, sizeof config->secret, "%s", text_trim(content));

    free(content);
    return (size >= MIN_SECRET_SIZE && size < sizeof config->secret) ||
           document_refuse(document, path, "%s must hold %d to %zu characters", path,
                           MIN_SECRET_SIZE, sizeof config->secret - 1);
}

static bool check_bus(struct document *document, const struct config *config)
{
    const struct tls_files *tls = &config->bus_tls;
    const char *given = tls->certificate[0] ? tls->certificate : tls->key[0] ? tls->key : tls->ca;

    if (given[0] && !(tls->certificate[0] && tls->key[0] && tls->ca[0]))
        return document_refuse(document, given, "TLS needs all of certificate, key and ca");
    if (endpoint_is_exposed(&config->bus) && !config->secret[0])
        return document_refuse(document, &config->bus,
                               "%s is beyond loopback, so the core needs a secret or secret_file",
                               endpoint_text(&config->bus).text);
    return true;
}

static bool check_served_redis(struct document *document, const struct config *config)
{
    struct endpoint endpoint;

    if (config->redis.seed_count != 1 || !endpoint_parse(config->redis.seeds[0], &endpoint))
        return document_refuse(document, &config->serve_redis,
                               "needs redis to be one ADDRESS:PORT, for the server to listen on");
    if (endpoint_is_exposed(&endpoint) && !config->secret[0])
        return document_refuse(document, &config->serve_redis,
                               "%s is beyond loopback, so the core needs a secret or secret_file",
                               config->redis.seeds[0]);
    return true;
}

bool cluster_complete(struct document *document, struct config *config)
{
    if (!config_is_pfcp_peer(config, &config->frontend_pfcp_address))
        return document_refuse(document, &config->frontend_pfcp_address,
                               "the user plane would not obey %s; add it to pfcp_peers",
                               ip_text(&config->frontend_pfcp_address).text);
    return (!config->secret_file[0] || read_secret(document, config)) &&
           check_bus(document, config) &&
           (!config->serve_redis || check_served_redis(document, config));
}
