/* The `dunlin subscriber` commands that change subscribers. */
#include <stdio.h>
#include <stdlib.h>

#include "ops/cli/commands.h"
#include "ops/cli/core.h"
#include "ops/cli/describe.h"
#include "ops/cli/import.h"

struct request {
    const struct cli_arguments *arguments;
    imsi_t imsi;
};

static bool clear_field(struct draft *draft, const char *name, struct problem *problem)
{
    const struct subscriber_field *field = field_find(name);

    if (!field || field->is_secret || strcmp(field->name, "sqn") == 0)
        return refuse(problem, "--clear takes amf, msisdn, apn, ue-ambr, barred, forbidden-tacs, "
                               "mps, trace, t3412, csg, relay, rfsp or rules");
    return draft_set(draft, field, "", problem);
}

static bool set_field(struct draft *draft, const struct cli_arguments *arguments,
                      const struct cli_option *option, struct problem *problem)
{
    const struct subscriber_field *field = field_find(option->name);
    struct field_text text = {""};
    const char *value;
    size_t count = 0;

    for (; field && (value = cli_nth_value(arguments, option->name, count)); count++)
        FIELD_APPEND(&text, "%s%s", count ? "|" : "", option->value ? value : "yes");
    if (count && field->is_secret && !text_trim(text.text)[0])
        return refuse(problem, "%s: is empty", field->name);
    return !count || draft_set(draft, field, text.text, problem);
}

static bool apply_options(struct draft *draft, const void *context, struct problem *problem)
{
    const struct cli_arguments *arguments = context;
    const char *name;

    for (size_t i = 0; (name = cli_nth_value(arguments, "clear", i)); i++)
        if (!clear_field(draft, name, problem))
            return false;
    for (const struct cli_option *option = arguments->command->options; option->name; option++)
        if (!set_field(draft, arguments, option, problem))
            return false;
    return true;
}

/* The JSON is the subscriber as it is now. */
static bool report(struct provision *provision, const struct request *request, const char *verb,
                   struct problem *problem)
{
    struct subscriber subscriber;

    if (!cli_value(request->arguments, "json")) {
        printf("%s subscriber %s\n", verb, digits_text(request->imsi).text);
        return true;
    }
    if (!provision_succeeded(provision,
                             subscribers_get(provision->store, request->imsi, &subscriber),
                             request->imsi, problem))
        return false;
    cli_print_json(describe_subscriber(&subscriber));
    return true;
}

static bool add(struct provision *provision, const void *context, struct problem *problem)
{
    const struct request *request = context;

    return provision_add(provision, request->imsi, apply_options, request->arguments, problem) &&
           report(provision, request, "Added", problem);
}

static bool set(struct provision *provision, const void *context, struct problem *problem)
{
    const struct request *request = context;

    return provision_change(provision, request->imsi, apply_options, request->arguments, problem) &&
           report(provision, request, "Changed", problem);
}

static bool remove_one(struct provision *provision, const void *context, struct problem *problem)
{
    const struct request *request = context;
    struct label imsi = digits_text(request->imsi);

    if (!provision_remove(provision, request->imsi, problem))
        return false;
    if (cli_value(request->arguments, "json"))
        cli_print_json(json_pack("{sssb}", "imsi", imsi.text, "removed", true));
    else
        printf("Removed subscriber %s\n", imsi.text);
    return true;
}

/* Usage errors come first, whether or not a core runs. */
static int run_edit(const struct cli_arguments *arguments, const char *imsi, store_work *work)
{
    struct request request = {arguments, core_imsi(arguments, imsi)};
    struct draft trial = {.is_new = work == add};
    struct problem problem;

    if (!request.imsi)
        return EXIT_USAGE;
    if (!apply_options(&trial, arguments, &problem) || !draft_check_keys(&trial, &problem))
        return cli_misuse(arguments, "%s", problem.text);
    return core_with_store(arguments, work, &request);
}

static int run_add(const struct cli_arguments *arguments)
{
    const char *option = cli_value(arguments, "imsi");

    if (!option == !arguments->operand_count)
        return cli_misuse(arguments, "subscriber add needs one IMSI");
    return run_edit(arguments, option ? option : arguments->operands[0], add);
}

static int run_set(const struct cli_arguments *arguments)
{
    size_t others =
        (cli_value(arguments, "config") != NULL) + (cli_value(arguments, "json") != NULL);

    if (arguments->option_count == others)
        return cli_misuse(arguments, "subscriber set needs an option that says what to change");
    return run_edit(arguments, arguments->operands[0], set);
}

static int run_remove(const struct cli_arguments *arguments)
{
    struct request request = {arguments, core_imsi(arguments, arguments->operands[0])};

    return request.imsi ? core_with_store(arguments, remove_one, &request) : EXIT_USAGE;
}

#define FIELD_OPTIONS                                                                       \
    CLI_VALUE("k", "HEX", "The SIM's key K: 32 hexadecimal digits"),                        \
        CLI_VALUE("opc", "HEX", "The SIM's OPc"),                                           \
        CLI_VALUE("op", "HEX", "The operator's OP, from which OPc is derived"),             \
        CLI_VALUE("amf", "HEX", "The authentication management field (default 8000)"),      \
        CLI_VALUE("sqn", "N", "The last sequence number used: decimal, or 0x and hex"),     \
        CLI_VALUE("msisdn", "DIGITS", "The telephone number"),                              \
        CLI_VALUES("apn", "NAME[,OPTION]...", "An APN, or *; the first is the default"),    \
        CLI_VALUE("ue-ambr", "UP/DOWN", "The most for all non-GBR bearers, as in 10M/50M"), \
        CLI_FLAG("barred", "Refuse all service"),                                           \
        CLI_VALUE("forbidden-tacs", "TAC,...", "Tracking areas that it may not use"),       \
        CLI_VALUES("csg", "ID[,OPTION]...", "A closed subscriber group that it is in"),     \
        CLI_FLAG("relay", "Let it act as a relay node"),                                    \
        CLI_VALUE("rfsp", "N", "Its index to RAT/frequency selection priority: 1 to 256"),  \
        CLI_VALUE("mps", "eps,cs,invoked", "Its Multimedia Priority Service"),              \
        CLI_VALUE("trace", "ID,collector=ADDRESS", "Have its eNodeBs trace it"),            \
        CLI_VALUE("t3412", "DURATION", "Its own periodic update timer, as in 54m")

#define APN_DETAILS                                                                              \
    "With no --apn, a subscriber has the core's first APN. An APN's options are\n"               \
    "type=ipv4|ipv6|ipv4v6, qci=N, arp=N, ambr=UP/DOWN, and the static addresses ipv4=ADDRESS\n" \
    "and ipv6=PREFIX, as in: --apn internet,ipv4=10.45.0.9 --apn ims,qci=5\n"                    \
    "A group's options are until=TIME and lipa=APN, as in: --csg 4711,until=2027-01-31"

const struct cli_command subscriber_commands[] = {
    {"subscriber add", "[IMSI]", "Add a subscriber", run_add,
     CLI_OPTIONS(CLI_VALUE("imsi", "IMSI", "Another way to give the IMSI"), FIELD_OPTIONS, CLI_JSON,
                 CLI_CONFIG),
     "It needs an IMSI, --k, and --opc or --op.\n" APN_DETAILS},
    {"subscriber set", "IMSI", "Change a subscriber, also in a live session", run_set,
     CLI_OPTIONS(FIELD_OPTIONS,
                 CLI_VALUES("clear", "FIELD", "Return to the default, as in --clear barred"),
                 CLI_JSON, CLI_CONFIG),
     "Only what is given changes. --apn replaces the whole list of APNs.\n" APN_DETAILS},
    {"subscriber remove", "IMSI", "Remove a subscriber, and detach its UE", run_remove,
     CLI_OPTIONS(CLI_JSON, CLI_CONFIG), NULL},
    {"subscriber import", "FILE", "Add or update subscribers from a file", cli_import,
     CLI_OPTIONS(CLI_FLAG("dry-run", "Check the file, and say what would change"), CLI_JSON,
                 CLI_CONFIG),
     "FILE is CSV, srsEPC's user_db.csv, or Open5GS's subscribers from mongoexport. In CSV, the\n"
     "first line names the columns, in any order: imsi, k, and opc or op; and if you like\n"
     "amf, sqn, msisdn, apn, ue_ambr, barred, forbidden_tacs, t3412, rules, rfsp, csg, relay, mps\n"
     "and trace. A FILE of - is standard input.\n"
     "A file with a bad line changes nothing. An import never lowers an SQN,\n"
     "and leaves alone what the file has no column for."},
    {0},
};
