/*
 * The simulation's own subscribers. They share keys that are random for each run, unless
 * another HSS has them. They take only IMSIs that are free in the store, and are removed from a
 * running core at the end.
 */
#include "store/subscribers.h"

#include <stdlib.h>

#include "ops/node/secrets.h"
#include "ops/sim/run.h"

/* The eNodeBs must answer heartbeats while a million UEs are added. */
enum { MAX_ADD_WORDS = 60, UES_BETWEEN_TURNS = 10000 };

static bool read_key(const struct cli_arguments *arguments, const char *name, uint8_t *key,
                     size_t size)
{
    const char *text = cli_value(arguments, name);

    return text && hex_parse(text, key, size);
}

struct foreign_sims sim_read_foreign_sims(const struct cli_arguments *arguments, size_t count)
{
    const char *imsi = cli_value(arguments, "imsi");
    struct foreign_sims sims = {.first_imsi = imsi ? imsi_parse(imsi) : 0};
    struct label first = {""};
    struct label last = {""};

    if (!sims.first_imsi)
        exit(cli_misuse(arguments, "--imsi must be 6 to 15 digits"));
    snprintf(first.text, sizeof first.text, "%ju", (uintmax_t)sims.first_imsi);
    snprintf(last.text, sizeof last.text, "%ju", (uintmax_t)(sims.first_imsi + count - 1));
    if (strncmp(first.text, last.text, strlen("100101")) != 0)
        exit(cli_misuse(arguments, "%zu IMSIs from --imsi would run into another network", count));
    if (!read_key(arguments, "k", sims.keys.k, sizeof sims.keys.k) ||
        !read_key(arguments, "opc", sims.keys.opc, sizeof sims.keys.opc))
        exit(cli_misuse(arguments, "--k and --opc must each be 32 hexadecimal digits"));
    return sims;
}

struct subscribers *sim_connect_store(struct sim *sim, const struct config *config,
                                      struct secrets *secrets)
{
    struct store_problem problem;
    struct problem refusal;

    /* A Redis on TCP is reached from where the core is; a site's is on the radio's bridge. */
    if (!sim->site && !network_enter(sim->network.core))
        sim_fail(sim, "cannot enter the core's network namespace");

    struct subscribers *store = subscribers_open(&config->redis, &problem);

    if (!network_enter(sim->network.radio))
        sim_fail(sim, "cannot return to the radio's network namespace");
    if (!store)
        sim_fail(sim, "%s", problem.text);
    if (secrets_agree(store, config, false, secrets, NULL, &refusal) != OUTCOME_DONE) {
        subscribers_close(store);
        sim_fail(sim, "%s", refusal.text);
    }
    return store;
}

void sim_use_store(struct sim *sim, struct subscribers *store, const struct secrets *secrets,
                   struct plmn plmn)
{
    char digits[32];

    sim->store = store;
    sim->secrets = *secrets;
    if (plmn_equal(plmn, sim->home_plmn))
        return;
    sim->home_plmn = plmn;

    /* Operators number their SIMs from the bottom, so on their core ours come from the top. */
    snprintf(digits, sizeof digits,
             plmn.mnc_digits == 3 ? "%03u%03u%s0000000000" : "%03u%02u%s0000000000", plmn.mcc,
             plmn.mnc, sim->core_kind == CORE_PRIVATE ? "" : "99");
    digits[IMSI_MAX_DIGITS] = '\0';
    sim->last_imsi = imsi_parse(digits);
}

void sim_open_store(struct sim *sim)
{
    struct secrets secrets;
    struct subscribers *store = sim_connect_store(sim, &sim->config, &secrets);

    sim_use_store(sim, store, &secrets, sim->config.plmn);
}

static imsi_t next_free_imsi(struct sim *sim)
{
    struct subscriber subscriber;
    enum outcome outcome;

    do
        outcome = subscribers_get(sim->store, ++sim->last_imsi, &subscriber);
    while (outcome != OUTCOME_ABSENT && outcome != OUTCOME_FAILED);
    if (outcome == OUTCOME_FAILED)
        sim_fail(sim, "%s", subscribers_problem(sim->store));
    return sim->last_imsi;
}

static struct radio_ue *add_phone(struct sim *sim, struct radio_enb *enb, imsi_t imsi)
{
    struct radio_ue *ue = radio_add_ue(enb, imsi, &sim->keys);

    ue->settings.retries = false;
    return ue;
}

struct radio_ue *sim_add_unknown_ue(struct sim *sim)
{
    return add_phone(sim, sim->enb, next_free_imsi(sim));
}

struct radio_ue *sim_add_ue_with(struct sim *sim, const char *const *options)
{
    struct radio_ue *ue = sim_add_unknown_ue(sim);
    struct label imsi = digits_text(ue->imsi);
    char k[2 * sizeof ue->keys.k + 1];
    char opc[sizeof k];
    const char *words[MAX_ADD_WORDS + 1] = {"subscriber", "add", imsi.text, "--k", k, "--opc", opc};
    size_t count = 7;

    hex_format(BYTES_OF(ue->keys.k), k);
    hex_format(BYTES_OF(ue->keys.opc), opc);
    for (; *options; options++) {
        check_quietly(sim, count < MAX_ADD_WORDS, "a subscriber has fewer options");
        words[count++] = *options;
    }
    sim_command(sim, words);
    return ue;
}

struct radio_ue *sim_add_ue(struct sim *sim)
{
    return sim_add_ue_with(sim, (const char *const[]){NULL});
}

static imsi_t store_subscriber(struct sim *sim)
{
    enum outcome outcome;

    do {
        struct subscriber subscriber = {.imsi = ++sim->last_imsi};

        subscription_seal(&subscriber.subscription, subscriber.imsi, &sim->keys, &sim->secrets);
        /* Only a core that serves others may have that IMSI already. */
        outcome = (sim->core_kind == CORE_PRIVATE ? subscribers_put : subscribers_add)(sim->store,
                                                                                       &subscriber);
    } while (outcome == OUTCOME_EXISTS);
    if (outcome != OUTCOME_DONE)
        sim_fail(sim, "%s", subscribers_problem(sim->store));
    return sim->last_imsi;
}

void sim_add_ues(struct sim *sim, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct radio_enb *enb = sim->radio->enbs[i % sim->radio->enb_count];

        add_phone(sim, enb->ready ? enb : sim->enb, store_subscriber(sim));
        if (i % UES_BETWEEN_TURNS == UES_BETWEEN_TURNS - 1)
            sim_turn(sim, 0);
    }
    if (subscribers_flush(sim->store, NULL) != OUTCOME_DONE)
        sim_fail(sim, "%s", subscribers_problem(sim->store));
}

/* Its keys prove that a subscription is ours, however the command that added it ended. */
static bool remove_if_ours(struct sim *sim, imsi_t imsi)
{
    struct subscriber subscriber;
    struct sim_keys keys;
    enum outcome outcome = subscribers_get(sim->store, imsi, &subscriber);

    if (outcome == OUTCOME_DONE &&
        subscription_unseal(&subscriber.subscription, imsi, &sim->secrets, &keys) &&
        bytes_equal(BYTES_OF(keys.k), BYTES_OF(sim->keys.k)))
        outcome = subscribers_remove(sim->store, imsi);
    return outcome != OUTCOME_FAILED;
}

void sim_withdraw_subscribers(struct sim *sim)
{
    size_t count = sim->core_kind == CORE_RUNNING && sim->radio ? sim->radio->ue_count : 0;

    for (size_t i = 0; i < count; i++) {
        const struct radio_ue *ue = sim->radio->ues[i];

        if (ue->imsi && !remove_if_ours(sim, ue->imsi)) {
            cli_fail("the simulated subscribers from %s to %s remain: %s", IMSI_OF(ue),
                     digits_text(sim->last_imsi).text, subscribers_problem(sim->store));
            break;
        }
    }
}

void sim_remove_subscribers(struct sim *sim)
{
    sim_withdraw_subscribers(sim);
    for (size_t i = 0; sim->cores && i < sim->cores->count; i++)
        if (sim->cores->each[i].store)
            subscribers_close(sim->cores->each[i].store);
    if (sim->store && !sim->cores)
        subscribers_close(sim->store);
}
