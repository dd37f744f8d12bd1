/* Loads the configuration, and checks what no single key can show to be wrong. */
#include "common/config/config.h"

#include <stdio.h>
#include <stdlib.h>

#include "common/config/cluster.h"
#include "common/config/document.h"
#include "common/config/functions.h"
#include "common/config/notation.h"
#include "common/config/userplanes.h"

const struct apn_config *config_find_apn(const struct config *config, const char *name)
{
    for (size_t i = 0; i < config->apn_count; i++)
        if (apn_matches(config->apns[i].apn.name, name))
            return &config->apns[i];
    return NULL;
}

static bool has_tac(const uint16_t *tacs, size_t count, uint16_t tac)
{
    for (size_t i = 0; i < count; i++)
        if (tacs[i] == tac)
            return true;
    return false;
}

bool config_serves_tai(const struct config *config, struct tai tai)
{
    return config_serves_plmn(config, tai.plmn) &&
           has_tac(config->tacs, config->tac_count, tai.tac);
}

static bool check_tai_list(struct document *document, const struct config *config,
                           const struct tac_list *list)
{
    for (const uint16_t *tac = list->tacs; tac < list->tacs + list->count; tac++) {
        if (!has_tac(config->tacs, config->tac_count, *tac))
            return document_refuse(document, tac, "%u is not one of the tacs", *tac);
        for (const struct tac_list *other = config->tai_lists; other < list; other++)
            if (has_tac(other->tacs, other->count, *tac))
                return document_refuse(document, tac, "%u may be in one list only", *tac);
    }
    return true;
}

static bool check_pool(struct document *document, const struct config *config,
                       const struct apn_config *apn, const struct ip_prefix *pool)
{
    const struct {
        const char *key;
        const struct ip_address *address;
    } own[] = {
        {"address", &config->address},
        {"s1u_address", &config->s1u_address},
        {"advertised_address", &config->advertised_address},
        {"frontend_pfcp_address", &config->frontend_pfcp_address},
        {"userplane_pfcp_address", &config->userplane_pfcp_address},
    };

    FOR_EACH (item, own)
        if (ip_prefix_contains(pool, item->address))
            return document_refuse(document, pool, "%s holds the core's own %s, %s; use another",
                                   ip_prefix_text(pool).text, item->key,
                                   ip_text(item->address).text);
    for (const struct apn_config *earlier = config->apns; earlier < apn; earlier++) {
        const struct ip_prefix *other = pool == &apn->ipv4 ? &earlier->ipv4 : &earlier->ipv6;

        if (ip_prefix_contains(pool, &other->address) || ip_prefix_contains(other, &pool->address))
            return document_refuse(document, pool, "%s overlaps %s, the pool of APN %s",
                                   ip_prefix_text(pool).text, ip_prefix_text(other).text,
                                   earlier->apn.name);
    }
    return true;
}

static bool complete_rules(struct document *document, struct apn_config *apn)
{
    struct problem problem;

    for (struct pcc_rule *rule = apn->rules; rule < apn->rules + apn->rule_count; rule++) {
        if (!rule_complete(rule, &problem))
            return document_refuse(document, rule->name, "%s: %s", rule->name, problem.text);
        for (const struct pcc_rule *other = apn->rules; other < rule; other++)
            if (strcmp(other->name, rule->name) == 0)
                return document_refuse(document, rule->name, "duplicate rule %s", rule->name);
    }
    return true;
}

static bool complete_apn(struct document *document, const struct config *config,
                         struct apn_config *apn)
{
    const char *name = apn->apn.name;

    if (config_find_apn(config, name) != apn)
        return document_refuse(document, name, "duplicate APN %s", name);
    if (config_runs(config, FUNCTION_PGW) && !apn->ipv4.address.size && !apn->ipv6.address.size)
        return document_refuse(document, name, "%s needs a pool: ipv4, ipv6 or both", name);
    if (apn->ipv6.length >= apn->ipv6_prefix_length)
        return document_refuse(document, &apn->ipv6,
                               "%s is too small for the gateway and a UE to get a /%u each",
                               ip_prefix_text(&apn->ipv6).text, apn->ipv6_prefix_length);
    if (qci_is_gbr(apn->qos.qci))
        return document_refuse(document, &apn->qos.qci,
                               "%u is a GBR QCI; a default bearer needs another, such as 5 to 9",
                               apn->qos.qci);
    return check_pool(document, config, apn, &apn->ipv4) &&
           check_pool(document, config, apn, &apn->ipv6) && complete_rules(document, apn);
}

static bool is_on_this_host(const char *seed)
{
    char host[256];
    struct ip_address address;

    if (seed[0] == '/')
        return true;

    int brackets = seed[0] == '[';

    snprintf(host, sizeof host, "%.*s", (int)(strrchr(seed, ':') - seed) - 2 * brackets,
             seed + brackets);
    if (!ip_parse(host, &address))
        return strcasecmp(host, "localhost") == 0;
    return address.size == IPV4_SIZE ? address.octets[0] == 127
                                     : strcmp(ip_text(&address).text, "::1") == 0;
}

static bool check_redis(struct document *document, const struct redis_config *redis)
{
    for (size_t i = 0; i < redis->seed_count; i++)
        if (!redis->password[0] && !is_on_this_host(redis->seeds[i]))
            return document_refuse(document, redis->seeds[i],
                                   "%s is beyond loopback, so it needs a redis_password",
                                   redis->seeds[i]);
    return true;
}

static void inherit_defaults(struct config *config)
{
    const struct ip_address *frontend = &config->frontend_pfcp_address;

    if (!config->s1u_address.size)
        config->s1u_address = config->address;
    if (!config->advertised_address.size)
        config->advertised_address = config->s1u_address;
    if (!config->pfcp_peer_count)
        config->pfcp_peers[config->pfcp_peer_count++] =
            (struct ip_prefix){*frontend, 8 * frontend->size};
}

static bool check_extra_addresses(struct document *document, const struct config *config)
{
    const struct ip_address *first = config->extra_addresses.addresses;

    for (const struct ip_address *extra = first; extra < first + config->extra_addresses.count;
         extra++) {
        bool repeated = ip_equal(extra, &config->address);

        for (const struct ip_address *earlier = first; earlier < extra; earlier++)
            repeated |= ip_equal(extra, earlier);
        if (repeated || extra->size != config->address.size)
            return document_refuse(document, extra,
                                   "%s must be a further address, of the same family as address",
                                   ip_text(extra).text);
    }
    return true;
}

static bool check_location_areas(struct document *document, const struct config *config,
                                 const struct msc_config *msc)
{
    for (const struct location_area *area = msc->areas; area < msc->areas + msc->area_count; area++)
        for (const uint16_t *tac = area->tacs; tac < area->tacs + area->tac_count; tac++)
            if (config_lac_of(config, *tac) != area->lac)
                return document_refuse(document, tac, "%u is in location area %u already", *tac,
                                       config_lac_of(config, *tac));
    return true;
}

static bool check_presence_areas(struct document *document, const struct config *config)
{
    for (size_t i = 0; i < config->presence_area_count; i++) {
        const struct presence_area *area = &config->presence_areas[i];

        if (config_find_presence_area(config, area->id) != area)
            return document_refuse(document, &area->id, "another area has this id");
        if (presence_area_is_empty(area))
            return document_refuse(document, &area->id, "this area needs tacs, enbs or cells");
    }
    for (size_t i = 0; i < config->apn_count; i++) {
        const struct presence_area *area = &config->apns[i].presence.area;

        if (!area->id && (!presence_area_is_empty(area) || config->apns[i].presence.ambr.uplink))
            return document_refuse(document, &config->apns[i].presence, "this area needs an id");
        if (area->id && presence_area_is_empty(area) != (area->id >= PRESENCE_FIRST_PREDEFINED))
            return document_refuse(document, &area->id,
                                   "an area has tacs, enbs or cells here if, and only if, its id "
                                   "is below 0x800000");
    }
    return true;
}

static bool complete(struct document *document, struct config *config)
{
    if (!functions_have_own_keys(document, config))
        return false;
    if (config->frontend_pfcp_address.size != config->userplane_pfcp_address.size ||
        ip_equal(&config->frontend_pfcp_address, &config->userplane_pfcp_address))
        return document_refuse(document, &config->userplane_pfcp_address,
                               "must differ from frontend_pfcp_address, and be of its family");
    if (!check_extra_addresses(document, config))
        return false;
    if (!config->api.tls.key[0] != !config->api.tls.certificate[0])
        return document_refuse(
            document, config->api.tls.key[0] ? config->api.tls.key : config->api.tls.certificate,
            "api.tls needs both certificate and key");
    if (config->overload.stop_delay_ms >= config->overload.start_delay_ms)
        return document_refuse(document, &config->overload.stop_delay_ms,
                               "stop_delay must be shorter than start_delay");
    if (!sharing_complete(document, config))
        return false;
    for (size_t i = 0; i < config->tai_list_count; i++)
        if (!check_tai_list(document, config, &config->tai_lists[i]))
            return false;
    for (size_t i = 0; i < config->msc_count; i++)
        if (!check_location_areas(document, config, &config->mscs[i]))
            return false;
    for (size_t i = 0; i < config->apn_count; i++)
        if (!complete_apn(document, config, &config->apns[i]))
            return false;
    return check_presence_areas(document, config) && check_redis(document, &config->redis) &&
           cluster_complete(document, config) && userplanes_complete(document, config) &&
           peers_complete(document, config) && emergency_complete(document, config) &&
           functions_reach_the_others(document, config);
}

bool config_parse(const char *name, const char *yaml, struct config *config,
                  struct config_error *error)
{
    return config_parse_overridden(name, yaml, &(struct config_override){0}, config, error);
}

bool config_parse_document(struct document *document, const char *yaml,
                           const struct config_override *overrides, struct config *config)
{
    memset(config, 0, sizeof *config);

    bool valid = document_read(document, yaml, config);

    inherit_defaults(config);
    for (const struct config_override *override = overrides; override && override->option;
         override++)
        valid = valid && (!override->text || document_override(document, override, config));
    return valid && complete(document, config);
}

bool config_parse_overridden(const char *name, const char *yaml,
                             const struct config_override *overrides, struct config *config,
                             struct config_error *error)
{
    struct document document = {.name = name, .error = error};
    bool valid = config_parse_document(&document, yaml, overrides, config);

    document_free(&document);
    return valid;
}

char *config_read(const char *path, struct config_error *error)
{
    struct problem problem;
    char *yaml = text_file_read(path, 1 << 20, &problem);

    if (!yaml)
        snprintf(error->text, sizeof error->text, "cannot read %.300s: %s", path, problem.text);
    return yaml;
}

bool config_load(const char *path, struct config *config, struct config_error *error)
{
    char *yaml = config_read(path, error);
    bool valid = yaml && config_parse(path, yaml, config, error);

    free(yaml);
    return valid;
}
