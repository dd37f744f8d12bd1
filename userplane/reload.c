/* A session points at its APN in the configuration, where a reload may move or remove it. */
#include "userplane/state.h"

/* The control plane may have had the new configuration first. */
static const struct apn_config *apn_by_address(const struct config *config,
                                               const struct rules *rules)
{
    for (const struct apn_config *apn = config->apns; apn < config->apns + config->apn_count; apn++)
        if (!rules_only_relay(rules) && (ip_prefix_contains(&apn->ipv4, &rules->ue_ipv4) ||
                                         ip_prefix_contains(&apn->ipv6, &rules->ue_ipv6.address)))
            return apn;
    return NULL;
}

static void follow_apn(struct gateway *gateway, struct session *session,
                       const struct config *former)
{
    const struct config *config = gateway->setup.config;
    struct rules *rules = &session->rules;
    const struct apn_config *before =
        rules->apn == &no_apn ? &no_apn : &former->apns[rules->apn - config->apns];
    const struct apn_config *after = before == &no_apn ? apn_by_address(config, rules)
                                                       : config_find_apn(config, before->apn.name);

    rules->apn = after ? after : &no_apn;
    if (rules->apn->isolate != before->isolate)
        fast_refresh(gateway->setup.fast, session);
}

void gateway_reload(struct gateway *gateway, const struct config *former)
{
    size_t cursor = 0;

    fast_reload(gateway->setup.fast);
    for (struct session *session; (session = map_next(&gateway->sessions.by_seid, &cursor));)
        follow_apn(gateway, session, former);
}
