/* `dunlin init`: writes a first configuration where `dunlin up` will find it. */
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/config/notation.h"
#include "ops/cli/commands.h"
#include "ops/cli/core.h"
#include "ops/host/starter.h"

/* Each value is parsed and then written anew, so nothing that was typed reaches the file as it is.
 */
static const char *take_options(const struct cli_arguments *arguments, struct starter *starter)
{
    const char *plmn = cli_value(arguments, "plmn");
    const char *address = cli_value(arguments, "address");
    const char *apn = cli_value(arguments, "apn");
    const char *pool = cli_value(arguments, "pool");
    const char *text;
    uint64_t tac;

    if (plmn && !plmn_parse(plmn, &starter->plmn))
        return "--plmn takes MCC-MNC, as in 001-01";
    if (address && !ip_parse(address, &starter->address))
        return "--address takes an IP address";
    if (apn && !apn_is_valid(apn))
        return "--apn takes a name of letters, digits, hyphens and dots";
    if (apn)
        snprintf(starter->apn.name, sizeof starter->apn.name, "%s", apn);
    if (pool && !ip_prefix_parse(pool, &starter->pool))
        return "--pool takes a network, as in 10.45.0.0/16";
    for (size_t i = 0; (text = cli_nth_value(arguments, "tac", i)); i++) {
        if (i == MAX_TACS || !number_parse(text, 0, UINT16_MAX, &tac))
            return "--tac takes a number up to 65535, at most 256 times";
        starter->tacs[i] = (uint16_t)tac;
        starter->tac_count = i + 1;
    }
    return NULL;
}

/* A file that the other commands would read is the one to write, so that none hides another. */
static struct path choose_path(const struct cli_arguments *arguments)
{
    struct path path;
    const char *own_directory = getenv("DUNLIN_DIR");
    bool is_for_host = geteuid() == 0 && !(own_directory && own_directory[0]);

    core_find_file(arguments, &path);
    return is_for_host || cli_value(arguments, "config") ? path : home_path("dunlin.yaml");
}

static bool make_directory_for(struct path path)
{
    const char *directory = dirname(path.text);

    if (strcmp(directory, home_directory().text) == 0)
        return home_create();
    mkdir(directory, 0755); /* a failure shows when the file is opened */
    return true;
}

static int write_file(const struct path *path, const char *text, bool replaces)
{
    struct path old = *path;

    text_append(old.text, sizeof old.text, ".old");
    umask(022); /* the file holds no secret, and a service's user has to read it */
    if (!make_directory_for(*path))
        return EXIT_FAILURE;
    if (replaces && rename(path->text, old.text) != 0 && errno != ENOENT)
        return cli_fail("cannot keep the old file as %s: %s", old.text, strerror(errno));

    FILE *file = fopen(path->text, "wxe");

    if (!file && errno == EEXIST)
        return cli_fail("%s exists. Edit it, or pass --force to start again.", path->text);
    if (!file || (fputs(text, file) < 0) + (fclose(file) != 0))
        return cli_fail("cannot write %s: %s", path->text, strerror(errno));
    return EXIT_SUCCESS;
}

static void report(const struct cli_arguments *arguments, const struct starter *starter,
                   const struct path *path)
{
    json_t *tacs = json_array();

    for (size_t i = 0; i < starter->tac_count; i++)
        json_array_append_new(tacs, json_integer(starter->tacs[i]));

    struct label tacs_text = cli_cell(tacs);
    json_t *choices = json_pack("{so? ss so ss ss ss}", "file", json_string(path->text), "plmn",
                                plmn_text(starter->plmn).text, "tacs", tacs, "address",
                                ip_text(&starter->address).text, "apn", starter->apn.name, "pool",
                                ip_prefix_text(&starter->pool).text);
    const char *option = cli_value(arguments, "config") ? " --config FILE" : "";

    if (cli_value(arguments, "json")) {
        cli_print_json(choices);
        return;
    }
    json_decref(choices);
    printf("Wrote %s\n\n"
           "Set your eNodeB to:  MME %s   PLMN %s   TAC %s\n"
           "Phones get:          APN %s   addresses in %s\n\n"
           "Next:\n"
           "  dunlin check%s\n"
           "  dunlin up%s\n"
           "  dunlin subscriber add IMSI --k KEY --opc OPC\n",
           path->text, ip_text(&starter->address).text, plmn_text(starter->plmn).text,
           tacs_text.text, starter->apn.name, ip_prefix_text(&starter->pool).text, option, option);
}

static int deliver(const struct cli_arguments *arguments, const struct starter *starter,
                   const char *text)
{
    static struct config config;
    struct config_error error;
    struct path path = choose_path(arguments);

    if (!config_parse("the new file", text, &config, &error))
        return cli_misuse(arguments, "%s", error.text);
    if (strcmp(path.text, "-") == 0)
        return fputs(text, stdout) < 0 ? EXIT_FAILURE : EXIT_SUCCESS;

    int status = write_file(&path, text, cli_value(arguments, "force"));

    if (status == EXIT_SUCCESS)
        report(arguments, starter, &path);
    return status;
}

static int run_init(const struct cli_arguments *arguments)
{
    static struct host host;
    struct starter starter;

    host_survey(&host);
    starter_propose(&starter, &host);

    const char *misuse = take_options(arguments, &starter);

    if (misuse)
        return cli_misuse(arguments, "%s", misuse);

    char *text = starter_text(&starter, &host);
    int status = deliver(arguments, &starter, text);

    free(text);
    return status;
}

const struct cli_command init_commands[] = {
    {"init", "", "Write a commented configuration for this host", run_init,
     CLI_OPTIONS(CLI_VALUE("plmn", "MCC-MNC", "What the eNodeBs broadcast (default 001-01)"),
                 CLI_VALUES("tac", "N", "A tracking area code (default 1 and 7)"),
                 CLI_VALUE("address", "ADDRESS", "This host, as eNodeBs reach it"),
                 CLI_VALUE("apn", "NAME", "The APN (default internet)"),
                 CLI_VALUE("pool", "NETWORK", "The UEs' IPv4 addresses"),
                 CLI_VALUE("config", "FILE", "Where to write; - is standard output"),
                 CLI_FLAG("force", "Replace the file, and keep the old one as FILE.old"), CLI_JSON),
     "The address is that of the default route's device, the pool one that the host does not\n"
     "use, and the DNS servers the host's own. For root with no DUNLIN_DIR the file is\n"
     "/etc/dunlin/dunlin.yaml; otherwise it is dunlin.yaml in the state directory."},
    {0},
};
