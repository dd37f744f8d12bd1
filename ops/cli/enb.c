/* `dunlin enb`: the eNodeBs that the frontends know, on every machine of the core. */
#include <stdio.h>
#include <stdlib.h>

#include "common/base/clock.h"
#include "common/config/notation.h"
#include "ops/cli/ask.h"
#include "ops/cli/commands.h"

enum {
    MAX_ENB_ID = (1 << 28) - 1, /* a home eNodeB's is the longest */
    CURSOR_SIZE = 24,
};

static uint64_t number_in(const json_t *object, const char *key)
{
    return (uint64_t)json_integer_value(json_object_get(object, key));
}

/* Its place in the list, which is also the cursor of a page that ends with it. */
static struct label place_of(const json_t *enb)
{
    struct label place;

    snprintf(place.text, sizeof place.text, "%07jx%02jx%015jx", (uintmax_t)number_in(enb, "id"),
             (uintmax_t)number_in(enb, "mme_code"), (uintmax_t)number_in(enb, "key"));
    return place;
}

struct row {
    struct label place;
    json_t *enb;
};

static int compare_rows(const void *a, const void *b)
{
    return strcmp(((const struct row *)a)->place.text, ((const struct row *)b)->place.text);
}

static json_t *page_of(const json_t *all, const char *cursor, uint64_t limit)
{
    struct row *rows = must_alloc((json_array_size(all) + 1) * sizeof *rows);
    json_t *enbs = json_array();
    size_t count = 0;

    for (size_t i = 0; i < json_array_size(all); i++) {
        rows[count] = (struct row){place_of(json_array_get(all, i)), json_array_get(all, i)};
        count += strcmp(rows[count].place.text, cursor) > 0;
    }
    qsort(rows, count, sizeof *rows, compare_rows);
    for (size_t i = 0; i < min_u64(count, limit); i++) {
        json_object_del(rows[i].enb, "key");
        json_array_append(enbs, rows[i].enb);
    }

    json_t *page = json_pack("{so ss?}", "enbs", enbs, "next",
                             count > limit ? rows[limit - 1].place.text : NULL);

    free(rows);
    return page;
}

static void print_refusal(const json_t *refusal)
{
    uint64_t age_ms = wall_ms() - min_u64(wall_ms(), number_in(refusal, "time_ms"));
    const json_t *name = json_object_get(refusal, "name");
    const char *reason = json_string_value(json_object_get(refusal, "reason"));

    printf("\nMME %ju refused eNodeB %ju", (uintmax_t)number_in(refusal, "mme_code"),
           (uintmax_t)number_in(refusal, "id"));
    if (json_string_length(name))
        printf(" \"%s\"", cli_cell(name).text);
    printf(" at %s, %s ago (attempt %ju).\n  %s\n",
           cli_cell(json_object_get(refusal, "address")).text,
           duration_text(max_u64(age_ms / 1000, 1) * 1000).text,
           (uintmax_t)number_in(refusal, "attempts"), reason ? reason : "");
}

static void print_page(const json_t *page)
{
    static const char *const columns[] = {"id",   "name",     "address", "connections",
                                          "tacs", "mme_code", NULL};
    const char *next = json_string_value(json_object_get(page, "next"));
    const json_t *refusal;
    size_t index;

    if (json_array_size(json_object_get(page, "enbs")))
        cli_print_table(json_object_get(page, "enbs"), columns);
    else
        puts("No eNodeB is set up.");
    if (next)
        printf("For more, add --cursor %s\n", next);
    json_array_foreach (json_object_get(page, "refused"), index, refusal)
        print_refusal(refusal);
}

static int list(const struct cli_arguments *arguments, const char *cursor, uint64_t limit)
{
    bool complete;
    json_t *answers = ask_frontends(arguments, json_pack("{ss}", "command", "enbs"), &complete);
    json_t *all = json_array();
    json_t *refused = json_array();
    size_t answered = 0;
    json_t *answer;
    size_t index;

    json_array_foreach (answers, index, answer) {
        answered += !report_frontend_error(answer);
        json_array_extend(all, json_object_get(answer, "enbs"));
        json_array_extend(refused, json_object_get(answer, "refused"));
    }

    json_t *page = page_of(all, cursor, limit);

    json_object_set_new(page, "refused", refused);
    json_object_set_new(page, "complete",
                        json_boolean(complete && answered == json_array_size(answers)));
    if (answered && cli_value(arguments, "json"))
        cli_print_json(json_incref(page));
    else if (answered)
        print_page(page);
    json_decref(page);
    json_decref(all);
    json_decref(answers);
    return answered ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int run_list(const struct cli_arguments *arguments)
{
    const char *most = cli_value(arguments, "limit");
    const char *cursor = cli_value(arguments, "cursor");
    uint8_t octets[CURSOR_SIZE / 2];
    uint64_t limit = UINT32_MAX;

    if (most && !number_parse(most, 1, UINT32_MAX, &limit))
        return cli_misuse(arguments, "--limit takes a number from 1");
    if (cursor && cursor[0] && !hex_parse(cursor, octets, sizeof octets))
        return cli_misuse(arguments, "--cursor takes what the page before gave as the next");
    return list(arguments, cursor ? cursor : "", limit);
}

/* In a pool, every MME that has the eNodeB resets it. That some do not have it is no failure. */
static int report_reset(const struct cli_arguments *arguments, const json_t *answers, uint64_t id)
{
    size_t done = 0;
    size_t failed = 0;
    const json_t *answer;
    size_t index;

    json_array_foreach (answers, index, answer)
        done += !json_object_get(answer, "error");
    json_array_foreach (answers, index, answer)
        if (!json_object_get(answer, "absent"))
            failed += report_frontend_error(answer);
    if (done)
        cli_print_done(cli_value(arguments, "json"), json_pack("{sI}", "id", (json_int_t)id),
                       "Sent S1 Reset to eNodeB %ju", (uintmax_t)id);
    else if (!failed && json_array_size(answers))
        cli_fail_as(FAILURE_NOT_FOUND, "no frontend has eNodeB %ju; 'dunlin enb list' shows them",
                    (uintmax_t)id);
    return done ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int run_reset(const struct cli_arguments *arguments)
{
    const char *where = cli_value(arguments, "address");
    struct ip_address address = {0};
    const char *imsi;
    uint64_t id;

    if (!number_parse(arguments->operands[0], 0, MAX_ENB_ID, &id))
        return cli_misuse(arguments, "%s is not an eNodeB's ID; 'dunlin enb list' shows them",
                          cli_quote(arguments->operands[0]).text);
    if (where && !ip_parse(where, &address))
        return cli_misuse(arguments, "--address takes an IP address");
    for (size_t i = 0; (imsi = cli_nth_value(arguments, "ue", i)); i++)
        if (!core_imsi(arguments, imsi))
            return EXIT_USAGE;

    json_t *imsis = cli_value(arguments, "ue") ? json_array() : NULL;

    for (size_t i = 0; (imsi = cli_nth_value(arguments, "ue", i)); i++)
        json_array_append_new(imsis, json_string(imsi));

    bool complete;
    json_t *request = json_pack("{ss sI so* ss*}", "command", "reset", "enb", (json_int_t)id,
                                "imsis", imsis, "address", where ? ip_text(&address).text : NULL);
    json_t *answers = ask_frontends(arguments, request, &complete);
    int status = report_reset(arguments, answers, id);

    json_decref(answers);
    return status;
}

const struct cli_command enb_commands[] = {
    {"enb list", "", "List the eNodeBs, and say why any was refused", run_list,
     CLI_OPTIONS(CLI_VALUE("limit", "N", "List at most this many"),
                 CLI_VALUE("cursor", "TEXT", "Go on where the page before ended"), CLI_JSON,
                 CLI_CONFIG),
     "An eNodeB has a row for each MME of the pool that it is connected to."},
    {"enb reset", "ID", "Reset an eNodeB's S1 connections", run_reset,
     CLI_OPTIONS(CLI_VALUES("ue", "IMSI", "Reset only this UE's connection"),
                 CLI_VALUE("address", "ADDRESS", "Which eNodeB, if several have the ID"), CLI_JSON,
                 CLI_CONFIG),
     "The UEs become idle, and stay attached."},
    {0},
};
