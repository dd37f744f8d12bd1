/*
 * `dunlin warning`: the operator as a cell broadcast centre. Every frontend is given the request
 * that a centre would send, and is asked until its eNodeBs have answered.
 */
#include <stdlib.h>
#include <unistd.h>

#include "common/base/map.h"
#include "common/config/notation.h"
#include "common/crypto/random.h"
#include "common/wire/warning/pages.h"
#include "ops/cli/ask.h"
#include "ops/cli/commands.h"

/* TS 23.041: the message identifiers, and the bits of a serial number and of a warning type. */
enum { FIRST_ETWS_ID = 4352, LAST_ETWS_ID = 4359, DEFAULT_ID = 4370 };
enum { SCOPE_PLMN = 0x4000, ETWS_TYPE_SHIFT = 9, ETWS_USER_ALERT = 0x100, ETWS_POPUP = 0x80 };
enum { DEFAULT_PERIOD = 60, LOOK_MS = 50, MAX_REQUEST = 8192 };

/* In the order of their warning types, and of their message identifiers. */
static const char *const etws_types[] = {"earthquake", "tsunami", "earthquake-and-tsunami", "test",
                                         "other"};

struct bulletin {
    struct warning_message message;
    struct tai tais[MAX_TACS];
    uint8_t area[8 * MAX_TACS];
    struct cbs_pages pages;
};

/* An eNodeB counts once, however many MMEs it has. */
struct turnout {
    size_t enbs, answered, confirmed;
};

/* Leaves `value` as it is if the option is not given. */
static bool take_number(const struct cli_arguments *arguments, const char *name, uint16_t most,
                        uint16_t *value)
{
    const char *text = cli_value(arguments, name);
    uint64_t number = *value;

    if (text && !number_parse(text, 0, most, &number)) {
        cli_misuse(arguments, "--%s takes a number from 0 to %u", name, most);
        return false;
    }
    *value = (uint16_t)number;
    return true;
}

/* The areas choose the eNodeBs, and within each the cells. Returns an exit status. */
static int take_areas(const struct cli_arguments *arguments, struct bulletin *bulletin)
{
    static struct config config;
    struct warning_message *message = &bulletin->message;
    struct writer area = WRITER_OF(bulletin->area);
    struct path path;
    const char *text;
    uint64_t tac;

    if (!cli_value(arguments, "tac"))
        return EXIT_SUCCESS;
    if (!core_find_config(arguments, &path))
        return core_absent();
    if (!core_load_config(&path, &config))
        return EXIT_FAILURE;

    struct served_plmns plmns = config_served_plmns(&config);
    size_t most = MAX_TACS / plmns.count;

    message->tais.items = bulletin->tais;
    for (size_t given = 0; (text = cli_nth_value(arguments, "tac", given)); given++) {
        if (given == most)
            return cli_misuse(arguments, "--tac may be given %zu times at most", most);
        if (!number_parse(text, 0, UINT16_MAX, &tac) ||
            !config_serves_tai(&config, (struct tai){config.plmn, (uint16_t)tac}))
            return cli_misuse(arguments, "%s is not among this core's tacs", cli_quote(text).text);
        for (size_t i = 0; i < plmns.count; i++)
            bulletin->tais[message->tais.count++] = (struct tai){plmns.items[i], (uint16_t)tac};
    }
    warning_write_area(&area, message);
    message->area = written(&area);
    return EXIT_SUCCESS;
}

/* A NULL `flag` counts them all. */
static size_t count_enbs(json_t *answers, const char *flag)
{
    struct map seen = {0};

    for (size_t i = 0; i < json_array_size(answers); i++) {
        json_t *enbs = json_object_get(json_array_get(answers, i), "enbs");

        for (size_t j = 0; j < json_array_size(enbs); j++) {
            json_t *enb = json_array_get(enbs, j);

            if (!flag || json_is_true(json_object_get(enb, flag)))
                map_put(&seen, (uint64_t)json_integer_value(json_object_get(enb, "key")), enb);
        }
    }

    size_t count = seen.count;

    map_free(&seen);
    return count;
}

static bool have_ended(const json_t *answers)
{
    for (size_t i = 0; i < json_array_size(answers); i++)
        if (json_is_false(json_object_get(json_array_get(answers, i), "ended")))
            return false;
    return true;
}

/* Each round carries the request, so a frontend that missed one gets it with the next. */
static json_t *deliver(const struct cli_arguments *arguments, const struct warning_message *message,
                       bool *complete)
{
    uint8_t buffer[MAX_REQUEST];
    char hex[2 * MAX_REQUEST + 1];
    struct writer pdu = WRITER_OF(buffer);
    json_int_t token = (json_int_t)random_u64();

    warning_encode(&pdu, WARNING_ON_SBC, message);
    hex_format(written(&pdu), hex);
    for (;;) {
        json_t *answers = ask_frontends(
            arguments, json_pack("{ss sI ss}", "command", "warning", "token", token, "pdu", hex),
            complete);

        if (have_ended(answers))
            return answers;
        json_decref(answers);
        usleep(LOOK_MS * 1000);
    }
}

static int conclude(const struct cli_arguments *arguments, const struct warning_message *message,
                    struct turnout turnout, bool complete)
{
    bool is_stop = message->type == WARNING_STOP_REQUEST;
    struct label what = {""};

    text_append(what.text, sizeof what.text, "%s", is_stop ? "the stop of " : "");
    if (message->stop_all)
        text_append(what.text, sizeof what.text, "all warnings");
    else
        text_append(what.text, sizeof what.text, "warning --id %u --serial %u", message->id,
                    message->serial);
    if (!turnout.enbs)
        return cli_fail_as(FAILURE_CONFLICT, "no eNodeB is set up there; see 'dunlin enb list'");
    if (!turnout.confirmed)
        return cli_fail_as(FAILURE_CONFLICT,
                           "0 of %zu eNodeBs confirmed %s; %zu answered that they %s", turnout.enbs,
                           what.text, turnout.answered,
                           is_stop ? "were not broadcasting it" : "cannot broadcast it");
    cli_print_done(cli_value(arguments, "json"),
                   json_pack("{si si sI sI sI sb}", "id", message->id, "serial", message->serial,
                             "enbs", (json_int_t)turnout.enbs, "answered",
                             (json_int_t)turnout.answered, "confirmed",
                             (json_int_t)turnout.confirmed, "complete", complete),
                   "%zu of %zu eNodeBs confirmed %s%s", turnout.confirmed, turnout.enbs, what.text,
                   complete ? "" : ", but not every MME was reached");
    return EXIT_SUCCESS;
}

static int issue(const struct cli_arguments *arguments, struct bulletin *bulletin)
{
    int status = take_areas(arguments, bulletin);
    size_t reached = 0;
    bool complete;

    if (status != EXIT_SUCCESS)
        return status;

    json_t *answers = deliver(arguments, &bulletin->message, &complete);
    struct turnout turnout = {count_enbs(answers, NULL), count_enbs(answers, "answered"),
                              count_enbs(answers, "acted")};

    for (size_t i = 0; i < json_array_size(answers); i++)
        reached += !report_frontend_error(json_array_get(answers, i));
    complete &= reached == json_array_size(answers);
    json_decref(answers);
    return reached ? conclude(arguments, &bulletin->message, turnout, complete) : EXIT_FAILURE;
}

static bool take_etws_type(const char *name, struct warning_message *message)
{
    for (unsigned type = 0; type < ARRAY_SIZE(etws_types); type++) {
        if (strcmp(name, etws_types[type]) == 0) {
            message->id = (uint16_t)(FIRST_ETWS_ID + type);
            message->has_etws_type = true;
            message->etws_type = (uint16_t)(type << ETWS_TYPE_SHIFT | ETWS_USER_ALERT | ETWS_POPUP);
        }
    }
    return message->has_etws_type;
}

/* It refuses what TS 36.413 8.12.1.3 has an eNodeB drop in silence. */
static int run_send(const struct cli_arguments *arguments)
{
    const char *etws = cli_value(arguments, "etws");
    struct bulletin bulletin = {.message = {WARNING_WRITE_REQUEST, .id = DEFAULT_ID,
                                            .serial = SCOPE_PLMN | random_u64() % SCOPE_PLMN,
                                            .period = DEFAULT_PERIOD}};
    struct warning_message *message = &bulletin.message;
    struct problem problem;

    if (etws && !take_etws_type(etws, message))
        return cli_misuse(
            arguments, "--etws takes earthquake, tsunami, earthquake-and-tsunami, test or other");
    if (!take_number(arguments, "id", UINT16_MAX, &message->id) ||
        !take_number(arguments, "serial", UINT16_MAX, &message->serial) ||
        !take_number(arguments, "repeat", MAX_REPETITION_PERIOD, &message->period))
        return EXIT_USAGE;
    message->concurrent = message->id < FIRST_ETWS_ID || message->id > LAST_ETWS_ID;
    message->broadcasts = !message->period ? 1 : message->concurrent ? 0 : UINT16_MAX;
    if (!take_number(arguments, "count", UINT16_MAX, &message->broadcasts))
        return EXIT_USAGE;
    if (etws && message->concurrent)
        return cli_misuse(arguments, "--etws needs an --id from %d to %d", FIRST_ETWS_ID,
                          LAST_ETWS_ID);
    if (!message->period && message->broadcasts != 1)
        return cli_misuse(arguments, "--repeat 0 goes only with --count 1");
    if (!message->concurrent && !message->broadcasts)
        return cli_misuse(arguments, "an ETWS warning needs a --count above 0");
    if (!warning_set_text(message, arguments->operands[0], &bulletin.pages, &problem))
        return cli_misuse(arguments, "%s", problem.text);
    return issue(arguments, &bulletin);
}

static int run_stop(const struct cli_arguments *arguments)
{
    struct bulletin bulletin = {.message = {WARNING_STOP_REQUEST, .id = DEFAULT_ID,
                                            .stop_all = cli_value(arguments, "all")}};

    if (bulletin.message.stop_all ? cli_value(arguments, "id") || cli_value(arguments, "serial")
                                  : !cli_value(arguments, "serial"))
        return cli_misuse(
            arguments, "give either the --id and --serial that 'warning send' printed, or --all");
    if (!take_number(arguments, "id", UINT16_MAX, &bulletin.message.id) ||
        !take_number(arguments, "serial", UINT16_MAX, &bulletin.message.serial))
        return EXIT_USAGE;
    return issue(arguments, &bulletin);
}

#define CLI_TAC CLI_VALUES("tac", "TAC", "Only in this tracking area")

const struct cli_command warning_commands[] = {
    {"warning send", "TEXT", "Broadcast a public warning to every phone", run_send,
     CLI_OPTIONS(CLI_VALUE("id", "N", "The message identifier; 4370, or that of the ETWS type"),
                 CLI_VALUE("serial", "N", "The serial number; a random one by default"), CLI_TAC,
                 CLI_VALUE("repeat", "SECONDS", "Between broadcasts; 60 by default"),
                 CLI_VALUE("count", "N", "How many broadcasts; by default until it is stopped"),
                 CLI_VALUE("etws", "TYPE", "Add an ETWS primary notification"), CLI_JSON,
                 CLI_CONFIG),
     "Phones sound an alarm. 4370 is the highest level, which their users cannot turn off.\n"
     "The ETWS types are earthquake, tsunami, earthquake-and-tsunami, test and other."},
    {"warning stop", "", "Stop a public warning", run_stop,
     CLI_OPTIONS(CLI_VALUE("id", "N", "Its message identifier; 4370 by default"),
                 CLI_VALUE("serial", "N", "Its serial number"),
                 CLI_FLAG("all", "Every warning, a cell broadcast centre's too"), CLI_TAC, CLI_JSON,
                 CLI_CONFIG),
     "It fails if no eNodeB was broadcasting it."},
    {0},
};
