#include "ops/node/reload.h"

#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "common/base/counter.h"
#include "common/bus/control.h"
#include "ops/supervisor/supervisor.h"

COUNTER(config_reloads, "Times that a changed configuration was put in force");
COUNTER(config_reloads_refused, "Times that a configuration was refused, and the old one kept");

static struct {
    const char *role;
    const char *path;
    const struct config_override *overrides;
    struct edition *edition;
    reload_apply *apply;
    void *context;
    struct event *hangups;
} own;

static sigset_t only_hangup(void)
{
    sigset_t set;

    sigemptyset(&set);
    sigaddset(&set, SIGHUP);
    return set;
}

static void configure_log(const struct config *config)
{
    log_configure(config->log_level, config->log_format, config->log_rate);
}

const struct edition *reload_begin(const char *role, const char *path,
                                   const struct config_override *overrides,
                                   struct config_error *error)
{
    sigset_t hangup = only_hangup();

    sigprocmask(SIG_BLOCK, &hangup, NULL);
    own.role = role;
    own.path = path;
    own.overrides = overrides;
    own.edition = edition_load(path, overrides, error);
    if (own.edition) {
        log_setup(role, own.edition->config.log_level);
        configure_log(&own.edition->config);
    }
    return own.edition;
}

char *reload_change_text(const json_t *change)
{
    const char *key = json_string_value(json_object_get(change, "key")) ?: "";
    const char *from = json_string_value(json_object_get(change, "from")) ?: "none";
    const char *to = json_string_value(json_object_get(change, "to")) ?: "none";
    size_t size = strlen(key) + strlen(from) + strlen(to) + 16;
    char *text = must_alloc(size);

    if (strcmp(from, to) == 0)
        snprintf(text, size, "%s: changed", key);
    else
        snprintf(text, size, "%s: %s -> %s", key, from, to);
    return text;
}

/* A supervisor speaks for its children. */
static void log_changes(const json_t *changes)
{
    enum log_level level = supervisor_is_parent() ? LOG_DEBUG : LOG_INFO;
    const json_t *change;
    size_t index;

    json_array_foreach (changes, index, change) {
        char *text = reload_change_text(change);

        log_at(level, "reloaded %s", text);
        free(text);
    }
}

static bool put_in_force(const struct edition *next, const json_t *changes,
                         struct config_error *error)
{
    if (!json_array_size(changes) && strcmp(next->yaml, own.edition->yaml) == 0)
        return true;

    struct config *config = must_alloc(sizeof *config);
    struct problem problem;

    *config = next->config;

    bool applied = own.apply(own.context, config, next->yaml, &problem);

    free(config);
    if (!applied) {
        snprintf(error->text, sizeof error->text, "%s", problem.text);
        return false;
    }
    configure_log(&next->config);
    log_changes(changes);
    config_reloads.value += json_array_size(changes) > 0;
    return true;
}

/* A path or a parser's message need not be UTF-8. */
static json_t *text_json(const char *text)
{
    json_t *string = json_string(text);

    return string ?: json_string(text_printable(text).text);
}

static json_t *reload(void *unused, const json_t *request)
{
    bool only_checks = json_is_true(json_object_get(request, "check"));
    struct config_error error;
    struct edition *next = edition_load(own.path, own.overrides, &error);
    json_t *changes = next ? edition_changes(own.edition, next, &error) : NULL;
    char absolute[PATH_MAX];
    json_t *answer = json_pack("{ss si so}", "role", own.role, "pid", getpid(), "file",
                               text_json(realpath(own.path, absolute) ?: own.path));

    (void)unused;
    if (!changes || (!only_checks && !put_in_force(next, changes, &error))) {
        if (!json_is_true(json_object_get(request, "dry_run"))) {
            log_error("not reloading, so the old configuration stays in force: %s", error.text);
            config_reloads_refused.value++;
        }
        json_object_set_new(answer, "refused", text_json(error.text));
    } else {
        json_object_set(answer, "changes", changes);
        json_object_set_new(answer, "config", json_string(edition_digest(next).text));
        if (!only_checks) {
            struct edition *former = own.edition;

            own.edition = next;
            next = former;
        }
    }
    json_decref(changes);
    edition_free(next);
    return answer;
}

void reload_describe(json_t *status)
{
    if (own.edition)
        json_object_set_new(status, "config", json_string(edition_digest(own.edition).text));
}

static json_t *status(void *unused, const json_t *request)
{
    json_t *answer = json_object();

    (void)unused, (void)request;
    reload_describe(answer);
    return answer;
}

static void on_hangup(int signals, short what, void *unused)
{
    struct signalfd_siginfo signal;

    (void)what, (void)unused;
    if (read(signals, &signal, sizeof signal) != sizeof signal)
        return;

    json_t *answer = reload(NULL, NULL);
    const json_t *changes = json_object_get(answer, "changes");

    if (changes && !json_array_size(changes) && !supervisor_is_parent())
        log_info("reloaded %s, in which no setting has changed", own.path);
    json_decref(answer);
}

void reload_listen(struct event_base *loop, reload_apply *apply, void *context)
{
    static const struct control_command commands[] = {{"reload", reload}, {"status", status}, {0}};
    sigset_t hangup = only_hangup();

    if (!own.edition)
        return;
    own.apply = apply;
    own.context = context;
    own.hangups = event_new(loop, signalfd(-1, &hangup, SFD_NONBLOCK | SFD_CLOEXEC),
                            EV_READ | EV_PERSIST, on_hangup, NULL);
    event_add(own.hangups, NULL);
    control_extend(commands, NULL);
}

void reload_end(void)
{
    if (!own.hangups)
        return;

    int signals = event_get_fd(own.hangups);

    event_free(own.hangups);
    close(signals);
    own.hangups = NULL;
    control_extend(NULL, NULL);
}
