#include "ops/cli/core.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/bus/control.h"
#include "ops/node/secrets.h"
#include "ops/supervisor/supervisor.h"

/* A file that cannot be read still counts, so that the reason is reported. */
static bool is_there(const struct path *path)
{
    return access(path->text, F_OK) == 0 || (errno != ENOENT && errno != ENOTDIR);
}

bool core_find_file(const struct cli_arguments *arguments, struct path *path)
{
    const char *given = cli_value(arguments, "config");

    *path = home_path("dunlin.yaml");
    if (given || !is_there(path))
        snprintf(path->text, sizeof path->text, "%s", given ? given : "/etc/dunlin/dunlin.yaml");
    return given || is_there(path);
}

bool core_find_config(const struct cli_arguments *arguments, struct path *path)
{
    *path = home_path(RUNNING_CONFIG);
    if (!cli_value(arguments, "config") && supervisor_is_running() && is_there(path))
        return true;
    return core_find_file(arguments, path);
}

const char *core_sudo_hint(void)
{
    bool is_locked_out = access("/var/lib/dunlin", X_OK) != 0 && errno == EACCES;

    return is_locked_out && !getenv("DUNLIN_DIR")
               ? "\nFor the core that runs as this machine's service, use sudo."
               : "";
}

bool core_load_config(const struct path *path, struct config *config)
{
    struct config_error error;

    if (config_load(path->text, config, &error))
        return true;
    cli_fail("%s%s", error.text, core_sudo_hint());
    return false;
}

int core_absent(void)
{
    return cli_fail_as(
        FAILURE_UNAVAILABLE,
        "no core is running in %s.\nStart one with 'dunlin up --config FILE', or set "
        "DUNLIN_DIR to the state directory of one that runs.%s",
        home_directory().text, core_sudo_hint());
}

/* Where no core has ever run there are no secrets, and new ones would seal keys for nobody. */
static bool open_store(const struct cli_arguments *arguments, struct provision *provision)
{
    const struct config *config = &provision->config;
    struct store_problem reason;
    struct problem problem;
    struct path path;
    bool found = core_find_config(arguments, &path);

    if (found && !core_load_config(&path, &provision->config))
        return false;
    if (!found || !(home_has_secrets() || config->secret[0])) {
        core_absent();
        return false;
    }
    provision->store = subscribers_open(&config->redis, &reason);
    if (!provision->store && !config->redis.seed_count && !supervisor_is_running())
        core_absent();
    else if (!provision->store)
        cli_fail_as(FAILURE_UNAVAILABLE, "%s", reason.text);
    if (!provision->store)
        return false;
    if (secrets_agree(provision->store, config, false, &provision->secrets, NULL, &problem) ==
        OUTCOME_DONE)
        return true;
    cli_fail_as(FAILURE_UNAVAILABLE, "%s", problem.text);
    subscribers_close(provision->store);
    return false;
}

static int report_refusal(const struct provision *provision, const struct problem *problem)
{
    const char *trouble = subscribers_problem(provision->store);
    enum failure kind = cli_failure_kind() ? cli_failure_kind() : FAILURE_INVALID;

    return cli_fail_as(trouble[0] && strstr(problem->text, trouble) ? FAILURE_UNAVAILABLE : kind,
                       "%s", problem->text);
}

int core_with_store(const struct cli_arguments *arguments, store_work *work, const void *context)
{
    struct provision *provision = must_alloc(sizeof *provision);
    struct problem problem;
    int status = EXIT_FAILURE;

    if (open_store(arguments, provision)) {
        status =
            work(provision, context, &problem) ? EXIT_SUCCESS : report_refusal(provision, &problem);
        subscribers_close(provision->store);
    }
    free(provision->changes);
    free(provision);
    return status;
}

imsi_t core_imsi(const struct cli_arguments *arguments, const char *text)
{
    imsi_t imsi = imsi_parse(text);

    if (!imsi)
        cli_misuse(arguments, "%s is not an IMSI, which is %u to %u digits", cli_quote(text).text,
                   IMSI_MIN_DIGITS, IMSI_MAX_DIGITS);
    return imsi;
}

imsi_t core_ue(const struct cli_arguments *arguments, const char *text)
{
    return ue_name_parse(text) ?: core_imsi(arguments, text);
}

json_t *core_ask_frontends(json_t *request)
{
    json_t *answers = control_ask("frontend", request);
    json_t *done = json_array();
    json_t *answer;
    size_t index;

    json_array_foreach (answers, index, answer)
        if (json_object_get(answer, "error"))
            cli_fail_as(json_object_get(answer, "pid") ? FAILURE_UNAVAILABLE : FAILURE_CONFLICT,
                        "frontend: %s", cli_cell(json_object_get(answer, "error")).text);
        else
            json_array_append(done, answer);
    if (!json_array_size(answers) && supervisor_is_running())
        cli_fail_as(FAILURE_UNAVAILABLE, "the frontend is not running; see 'dunlin status'");
    else if (!json_array_size(answers))
        core_absent();
    json_decref(request);
    json_decref(answers);
    if (json_array_size(done))
        return done;
    json_decref(done);
    return NULL;
}
