/* The keys under `emergency`, and what they ask of the APNs. */
#include "common/config/document.h"
#include "common/config/notation.h"
#include "common/config/rows.h"

/* clang-format off */

#define OWNER struct emergency_number
static const struct setting number_settings[] = {
    {"number", AT(digits), IS(dialled), REQUIRED("What the user dials")},
    {"services", AT(services), BITS("police", "ambulance", "fire", "marine", "mountain"),
     OPTIONAL("Whom it reaches, if it is not a general number")},
    {0},
};
#undef OWNER

#define OWNER struct emergency_config
const struct setting emergency_settings[] = {
    {"admit", AT(admit), CHOICE("none", "valid", "authenticated", "imsi", "all"),
     DEFAULT("none", "Which UEs the MME gives emergency bearers")},
    {"apn", AT(apn.name), IS(apn), OPTIONAL("The emergency APN, which serves nothing else")},
    {"qci", AT(qos.qci), RANGE(number, 5, 254), DEFAULT("5", "The QCI of its default bearer")},
    {"arp", AT(qos.arp.priority), RANGE(number, 1, 15),
     DEFAULT("1", "The ARP priority that is reserved for emergency bearers")},
    {"ambr", AT(ambr), RANGE(rates, 1000, MAX_BIT_RATE), DEFAULT("1M/1M", "Its APN-AMBR")},
    {"numbers", LIST(numbers, number_count), .members = number_settings,
     OPTIONAL("The local emergency numbers that UEs are told")},
    {"destinations", LIST(destinations, destination_count), IS(prefix),
     OPTIONAL("What an emergency bearer reaches, besides the APN's P-CSCFs and DNS servers")},
    {0},
};
#undef OWNER

/* clang-format on */

bool config_is_emergency_apn(const struct config *config, const char *name)
{
    return config->emergency.apn.name[0] && apn_matches(config->emergency.apn.name, name);
}

static bool uses_priority(const struct apn_config *apn, uint8_t priority)
{
    for (size_t i = 0; i < apn->rule_count; i++)
        if (apn->rules[i].qos.arp.priority == priority)
            return true;
    return apn->qos.arp.priority == priority;
}

static bool check_gateway(struct document *document, const struct config *config)
{
    const char *name = config->emergency.apn.name;
    const struct apn_config *apn = config_find_apn(config, name);

    if (!apn)
        return document_refuse(document, name, "%s is not one of the apns", name);
    if (!apn->pcscf.count && !config->emergency.destination_count)
        return document_refuse(document, name,
                               "%s would reach nobody; it needs a pcscf, or destinations", name);
    if (apn->radius.server_count || apn->online_charging.enabled)
        return document_refuse(document, name, "%s must not depend on radius or online_charging",
                               name);
    return true;
}

bool emergency_complete(struct document *document, struct config *config)
{
    struct emergency_config *emergency = &config->emergency;
    const char *name = emergency->apn.name;

    if (!name[0])
        return !emergency->admit ||
               document_refuse(document, &emergency->admit, "needs an emergency.apn");
    emergency->qos.arp.may_preempt = true;
    if (qci_is_gbr(emergency->qos.qci))
        return document_refuse(document, &emergency->qos.qci,
                               "%u is a GBR QCI; a default bearer needs another, such as 5",
                               emergency->qos.qci);
    if (config_find_apn(config, name) == config->apns)
        return document_refuse(document, name, "%s is the first of the apns, which is the default",
                               name);
    for (const struct apn_config *apn = config->apns; apn < config->apns + config->apn_count; apn++)
        if (!apn_matches(apn->apn.name, name) && uses_priority(apn, emergency->qos.arp.priority))
            return document_refuse(document, name,
                                   "emergency.arp reserves priority %u, but APN %s uses it",
                                   emergency->qos.arp.priority, apn->apn.name);
    return !config_runs(config, FUNCTION_PGW) || check_gateway(document, config);
}
