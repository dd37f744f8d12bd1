#include "common/config/functions.h"

#include "common/base/text.h"
#include "common/config/document.h"

static const struct {
    enum function function;
    const char *key;
    const char *name;
} functions[] = {
    {FUNCTION_MME, "mme", "MME"}, {FUNCTION_SGW, "sgw", "S-GW"},   {FUNCTION_PGW, "pgw", "P-GW"},
    {FUNCTION_HSS, "hss", "HSS"}, {FUNCTION_PCRF, "pcrf", "PCRF"},
};

/* Who cannot work without whom. */
static const struct need {
    enum function one, other;
    bool is_by_diameter;
} needs[] = {
    {FUNCTION_MME, FUNCTION_HSS, true},  {FUNCTION_HSS, FUNCTION_MME, true},
    {FUNCTION_PGW, FUNCTION_PCRF, true}, {FUNCTION_PCRF, FUNCTION_PGW, true},
    {FUNCTION_MME, FUNCTION_SGW, false}, {FUNCTION_MME, FUNCTION_PGW, false},
    {FUNCTION_SGW, FUNCTION_MME, false}, {FUNCTION_SGW, FUNCTION_PGW, false},
    {FUNCTION_PGW, FUNCTION_SGW, false},
};

struct label functions_text(const struct config *config)
{
    struct label label = {""};

    FOR_EACH (row, functions)
        if (config_runs(config, row->function))
            text_append(label.text, sizeof label.text, "%s%s", label.text[0] ? " " : "", row->key);
    return label;
}

static const char *name_of(enum function function)
{
    return functions[__builtin_ctz(function)].name;
}

bool functions_have_own_keys(struct document *document, const struct config *config)
{
    bool has_mme = config_runs(config, FUNCTION_MME);

    if (has_mme && !config->tac_count)
        return document_refuse(document, NULL,
                               "tacs: is missing; an MME needs a list of its tracking areas");
    if (has_mme && !config->address.size)
        return document_refuse(document, NULL,
                               "address: is missing; an MME needs this host's address for S1-MME");
    if (config_runs(config, FUNCTION_SGW | FUNCTION_PGW) && !config->s1u_address.size &&
        !config->userplane_count)
        return document_refuse(document, NULL,
                               "address: is missing; a gateway needs this host's address for "
                               "GTP-U, or userplanes");
    if (config_runs(config, FUNCTION_PGW | FUNCTION_HSS | FUNCTION_PCRF) && !config->apn_count)
        return document_refuse(document, NULL,
                               "apns: is missing; it lists the packet data networks, and the "
                               "first is the default");
    return true;
}

/* The keys that are lacking, or NULL. */
static const char *lacking(const struct config *config, const struct need *need)
{
    const struct selection_config *selection = &config->selection;

    if (need->is_by_diameter)
        return config->diameter.peer_count ? NULL : "diameter, with an identity and peers";
    if (!config->gtp.address.size)
        return "gtp.address";
    if (selection->resolver_count)
        return NULL;
    if (need->one == FUNCTION_MME && need->other == FUNCTION_SGW)
        return selection->sgws.count ? NULL : "sgws or resolvers";
    if (need->one == FUNCTION_MME)
        return selection->pgws.count ? NULL : "pgws or resolvers";

    size_t allowed = config->gtp.peer_count + selection->sgws.count + selection->pgws.count +
                     selection->mmes.count;

    return allowed ? NULL : "gtp.peers";
}

bool functions_reach_the_others(struct document *document, const struct config *config)
{
    if (config->relay_nodes && config_runs(config, FUNCTION_MME) && !config->gtp.address.size)
        return document_refuse(
            document, &config->relay_nodes,
            "the gateway of a relay node is in its donor eNodeB, so the MME needs gtp.address");
    FOR_EACH (need, needs)
        if (config_runs(config, need->one) && !config_runs(config, need->other) &&
            lacking(config, need))
            return document_refuse(document, &config->functions,
                                   "this core's %s has no %s beside it, so it needs %s",
                                   name_of(need->one), name_of(need->other), lacking(config, need));
    return true;
}
