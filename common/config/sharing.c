/* The keys under `operators`, and which PLMNs the core serves. */
#include "common/config/document.h"
#include "common/config/rows.h"

/* clang-format off */

#define OWNER struct operator_config
const struct setting operator_settings[] = {
    {"plmn", AT(plmn), IS(plmn), REQUIRED("The operator's identity")},
    {"network_name", AT(network_name), IS(name), LIVE,
     OPTIONAL("The name that its phones show, if not network_name")},
    {"imsi_prefixes", LIST(imsis.items, imsis.count), IS(imsi_prefix), LIVE,
     OPTIONAL("The subscribers that it serves, if not all")},
    {"apns", LIST(apns, apn_count), IS(apn), LIVE, OPTIONAL("The APNs that it offers, if not all")},
    {"equivalent_plmns", LIST(equivalent_plmns, equivalent_plmn_count), IS(plmn), LIVE,
     OPTIONAL("Networks that its UEs are to treat as this one")},
    {0},
};
#undef OWNER

/* clang-format on */

struct served_plmns config_served_plmns(const struct config *config)
{
    struct served_plmns served = {1, {config->plmn}};

    for (size_t i = 0; i < config->operator_count && served.count < MAX_PLMNS; i++)
        if (!plmn_equal(config->operators[i].plmn, config->plmn))
            served.items[served.count++] = config->operators[i].plmn;
    return served;
}

int config_plmn_index(const struct config *config, struct plmn plmn)
{
    if (plmn_equal(plmn, config->plmn))
        return 0;

    struct served_plmns served = config_served_plmns(config);

    for (size_t i = 1; i < served.count; i++)
        if (plmn_equal(served.items[i], plmn))
            return (int)i;
    return -1;
}

const struct operator_config *config_find_operator(const struct config *config, struct plmn plmn)
{
    for (size_t i = 0; i < config->operator_count; i++)
        if (plmn_equal(config->operators[i].plmn, plmn))
            return &config->operators[i];
    return NULL;
}

bool imsi_prefixes_fit(const struct imsi_prefixes *prefixes, imsi_t imsi)
{
    /* Each begins with the same 1, so a prefix is the number with its last digits cut off. */
    for (size_t i = 0; i < prefixes->count; i++)
        for (digits_t start = imsi; start >= prefixes->items[i]; start /= 10)
            if (start == prefixes->items[i])
                return true;
    return !prefixes->count;
}

static bool check_operator(struct document *document, const struct config *config,
                           const struct operator_config *row)
{
    if (config_find_operator(config, row->plmn) != row)
        return document_refuse(document, &row->plmn, "%s is listed twice",
                               plmn_text(row->plmn).text);
    if (!config_serves_plmn(config, row->plmn))
        return document_refuse(document, &row->plmn, "a core serves %d PLMNs at most, with plmn",
                               MAX_PLMNS);
    if (plmn_equal(row->plmn, config->plmn) && row->equivalent_plmn_count)
        return document_refuse(document, row->equivalent_plmns,
                               "those of %s go in the top-level equivalent_plmns",
                               plmn_text(row->plmn).text);
    return true;
}

bool sharing_complete(struct document *document, struct config *config)
{
    for (size_t i = 0; i < config->operator_count; i++)
        if (!check_operator(document, config, &config->operators[i]))
            return false;
    return true;
}
