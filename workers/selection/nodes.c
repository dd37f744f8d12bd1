/* The rows of a table that fit come first, or else what DNS has, and then this core's own. */
#include "workers/selection/nodes.h"

#include <ctype.h>
#include <stdio.h>

#include "common/base/text.h"
#include "common/config/nodes.h"
#include "workers/dns/lookups.h"
#include "workers/selection/ranking.h"

/* Who is wanted. Of the last three, one is set; for SIPTO, both `tai` and `apn`. */
struct need {
    enum function function;
    const struct node_table *table;
    struct plmn plmn;
    const struct tai *tai;
    const char *apn;
    const struct guti *guti;
};

static const struct ip_address own;

static enum fit fit_of(const struct config *config, const struct node_config *row,
                       const struct need *need)
{
    if (need->tai && need->apn && node_fits_apn(config, row, need->apn, need->plmn) == FITS_NOT)
        return FITS_NOT;
    if (need->tai)
        return node_fits_tai(config, row, *need->tai);
    return need->guti ? node_fits_guti(config, row, need->guti)
                      : node_fits_apn(config, row, need->apn, need->plmn);
}

static const struct ip_address *absent_if_own(const struct config *config,
                                              const struct ip_address *address)
{
    return config_is_own_node(config, address) ? &own : address;
}

static bool own_could_serve(const struct config *config, const struct need *need)
{
    if (need->function == FUNCTION_MME || !config_runs(config, need->function))
        return false;
    return !need->apn ||
           (plmn_equal(need->plmn, config->plmn) && config_find_apn(config, need->apn));
}

static bool has_row_for(const struct config *config, const struct node_table *table,
                        const struct ip_address *node)
{
    for (size_t i = 0; i < table->count; i++)
        if (ip_equal(absent_if_own(config, &table->nodes[i].address), node))
            return true;
    return false;
}

static void offer(const struct step *step, const struct need *need, struct ranking *ranking,
                  const struct ip_address *address, struct place place)
{
    const struct ip_address *node = absent_if_own(step->config, address);

    if (node->size || own_could_serve(step->config, need))
        ranking_offer(ranking, node, place);
}

static void offer_rows(const struct step *step, const struct need *need, struct ranking *ranking)
{
    for (size_t i = 0; i < need->table->count; i++) {
        const struct node_config *row = &need->table->nodes[i];
        enum fit fit = fit_of(step->config, row, need);
        /* A GUTI's own MME is the only one with the context, whatever its weight. */
        bool is_reserve = !row->weight && !need->guti;

        if (fit != FITS_NOT)
            offer(step, need, ranking, &row->address,
                  place_draw(step->subject, &row->address, is_reserve * FITS_NOT + fit,
                             row->weight ? row->weight : 1));
    }
}

/* Without the operator identifier, if it has one. */
static int network_identifier_length(const char *apn)
{
    int length = (int)strlen(apn);
    int shortened = length - (int)strlen(".mnc001.mcc001.gprs");
    struct apn start;

    snprintf(start.name, sizeof start.name, "%.*s", shortened, apn);
    return shortened > 0 && apn_matches(start.name, apn) ? shortened : length;
}

/* The names are those of TS 23.003 19.4.2. False for an APN that can have none. */
static bool question_of(const struct config *config, const struct need *need,
                        struct dns_question *question)
{
    char *name = question->name;
    size_t size = sizeof question->name;

    question->service = need->function == FUNCTION_SGW ? DNS_SGW : DNS_MME;
    if (need->tai) {
        snprintf(name, size, "tac-lb%02x.tac-hb%02x.tac", need->tai->tac & 0xff,
                 need->tai->tac >> 8);
    } else if (need->guti) {
        snprintf(name, size, "mmec%02x.mmegi%04x.mme", need->guti->mme_code, need->guti->mme_group);
    } else {
        question->service = plmn_equal(need->plmn, config->plmn) ? DNS_HOME_PGW : DNS_ROAMING_PGW;
        snprintf(name, size, "%.*s", network_identifier_length(need->apn), need->apn);
        if (!apn_is_valid(name))
            return false;
        for (char *letter = name; *letter; letter++)
            *letter = (char)tolower(*letter);
        text_append(name, size, ".apn");
    }
    text_append(name, size, ".epc.mnc%03u.mcc%03u.3gppnetwork.org", need->plmn.mnc, need->plmn.mcc);
    return true;
}

/* NULL while the engine has yet to resolve the name. */
static const struct dns_nodes *look_up(struct step *step, const struct need *need)
{
    static const struct dns_nodes none;
    struct dns_question question;

    return step->lookups && question_of(step->config, need, &question)
               ? lookups_find(step->lookups, &question)
               : &none;
}

static struct candidates select_nodes(struct step *step, const struct need *need)
{
    struct ranking ranking = {0};

    offer_rows(step, need, &ranking);
    if (!ranking.candidates.count) {
        const struct dns_nodes *nodes = look_up(step, need);

        if (!nodes)
            return ranking.candidates;
        for (const struct dns_node *it = nodes->items; it < nodes->items + nodes->count; it++)
            offer(step, need, &ranking, &it->address,
                  place_draw(step->subject, &it->address, it->tier, it->weight));
    }
    if (!ranking.candidates.count || !has_row_for(step->config, need->table, &own))
        offer(step, need, &ranking, &own, (struct place){.tier = UINT64_MAX});
    return ranking.candidates;
}

static struct need need_of_sgw(const struct step *step, const struct tai *tai)
{
    return (struct need){FUNCTION_SGW, &step->config->selection.sgws, tai->plmn, .tai = tai};
}

struct candidates select_sgws(struct step *step, struct tai tai)
{
    struct need need = need_of_sgw(step, &tai);

    return select_nodes(step, &need);
}

/* DNS cannot be asked for a node's areas, so it knows only those that have been looked up. */
static bool dns_has_it_elsewhere(struct step *step, const struct need *need,
                                 const struct ip_address *node)
{
    const struct dns_nodes *here = look_up(step, need);
    const struct ip_address *address = node->size ? node : &step->config->gtp.advertised_address;

    if (!here || !here->count)
        return false;
    for (size_t i = 0; i < here->count; i++)
        if (ip_equal(absent_if_own(step->config, &here->items[i].address), node))
            return false;
    return lookups_have_node(step->lookups, DNS_SGW, address);
}

bool sgw_serves(struct step *step, const struct ip_address *sgw, struct tai tai)
{
    struct need need = need_of_sgw(step, &tai);
    const struct ip_address *node = absent_if_own(step->config, sgw);

    for (size_t i = 0; i < need.table->count; i++) {
        const struct node_config *row = &need.table->nodes[i];

        if (ip_equal(absent_if_own(step->config, &row->address), node) &&
            fit_of(step->config, row, &need) != FITS_NOT)
            return true;
    }
    return !has_row_for(step->config, need.table, node) &&
           !config_is_local_gateway(step->config, node) && !dns_has_it_elsewhere(step, &need, node);
}

struct candidates select_pgws(struct step *step, const char *apn, struct plmn network)
{
    return select_nodes(
        step, &(struct need){FUNCTION_PGW, &step->config->selection.pgws, network, .apn = apn});
}

struct candidates select_near_pgws(struct step *step, const char *apn, struct tai tai)
{
    struct need need = {FUNCTION_PGW, &step->config->sipto.pgws, step->config->plmn, .tai = &tai,
                        .apn = apn};
    struct ranking ranking = {0};

    offer_rows(step, &need, &ranking);
    return ranking.candidates;
}

bool is_near_pgw(const struct step *step, const struct ip_address *pgw)
{
    return has_row_for(step->config, &step->config->sipto.pgws, pgw);
}

struct candidates select_only(const struct step *step, const struct ip_address *address)
{
    return (struct candidates){1, {*absent_if_own(step->config, address)}};
}

struct candidates select_mmes(struct step *step, struct tai tai)
{
    return select_nodes(
        step, &(struct need){FUNCTION_MME, &step->config->selection.mmes, tai.plmn, .tai = &tai});
}

struct candidates select_old_mme(struct step *step, const struct guti *guti)
{
    return select_nodes(step, &(struct need){FUNCTION_MME, &step->config->selection.mmes,
                                             guti->plmn, .guti = guti});
}

void selection_warm_up(const struct config *config, struct lookups *lookups)
{
    struct step step = {.config = config, .lookups = lookups};

    if (!config_runs(config, FUNCTION_MME))
        return;
    for (size_t i = 0; i < config->tac_count + config->apn_count; i++) {
        lookups_begin(lookups, false);
        if (i < config->tac_count)
            select_sgws(&step, (struct tai){config->plmn, config->tacs[i]});
        else
            select_pgws(&step, config->apns[i - config->tac_count].apn.name, config->plmn);
        lookups_end(lookups);
    }
}
