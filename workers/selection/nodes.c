/* The rows of a table that fit come first, or else what DNS has, and then this core's own. */
#include "workers/selection/nodes.h"

#include "common/config/nodes.h"
#include "workers/selection/ranking.h"

/* Who is wanted. Of the last three, one is set. */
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

static struct candidates select_nodes(struct step *step, const struct need *need)
{
    struct ranking ranking = {0};

    offer_rows(step, need, &ranking);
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
    return !has_row_for(step->config, need.table, node);
}

struct candidates select_pgws(struct step *step, const char *apn, struct plmn network)
{
    return select_nodes(
        step, &(struct need){FUNCTION_PGW, &step->config->selection.pgws, network, .apn = apn});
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
