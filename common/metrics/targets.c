#include "common/metrics/targets.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "common/base/text.h"
#include "common/config/home.h"
#include "common/config/notation.h"
#include "common/metrics/metrics.h"

#define MEMBERS_FILE "metrics.targets"

static const struct metrics_role roles[] = {
    {"supervisor", 0, 4, {"ops/supervisor/", "ops/node/reload"}},
    {"frontend", 4, 12, {"frontend/", "common/", "store/", "ops/node/"}},
    {"userplane", 12, 16, {"userplane/", "ops/node/"}},
    {"worker", 16, METRICS_PORTS, {"workers/", "common/", "store/", "ops/node/"}},
};

static json_t *members;

const struct metrics_role *metrics_role_find(const char *name)
{
    FOR_EACH (role, roles)
        if (strcmp(role->name, name) == 0)
            return role;
    return NULL;
}

static struct path numbered_path(const char *name, unsigned number)
{
    struct path path = home_path(name);

    text_append(path.text, sizeof path.text, ".%u", number);
    return path;
}

void targets_enter(unsigned port)
{
    struct path link = numbered_path("metrics", port);
    char pid[16];

    snprintf(pid, sizeof pid, "%d", getpid());
    unlink(link.text);
    if (symlink(pid, link.text) != 0)
        log_warning("cannot make %s: %s", link.text, strerror(errno));
}

void targets_leave(unsigned port)
{
    unlink(numbered_path("metrics", port).text);
}

static bool is_served(unsigned port)
{
    char text[16] = "";
    uint64_t pid;

    return readlink(numbered_path("metrics", port).text, text, sizeof text - 1) > 0 &&
           number_parse(text, 1, INT32_MAX, &pid) && kill((pid_t)pid, 0) == 0;
}

struct label targets_find_neighbour(const char *name)
{
    const struct metrics_role *role = metrics_role_find(name);

    for (unsigned i = role->first_port; metrics_first_port() && i < role->end_port; i++)
        if (is_served(metrics_first_port() + i))
            return metrics_address(metrics_first_port() + i);
    return (struct label){""};
}

/* Prometheus would scrape an address twice if it came with two sets of labels. */
static void add_once(json_t *groups, json_t *group)
{
    size_t index;
    json_t *other;

    json_array_foreach (groups, index, other)
        if (json_equal(json_object_get(other, "targets"), json_object_get(group, "targets")))
            return;
    json_array_append(groups, group);
}

void targets_add(json_t *groups, const char *address, const char *role, const char *host)
{
    json_t *group = json_pack("{s[s] s{ss ss}}", "targets", address, "labels", "role",
                              text_printable(role).text, "host", text_printable(host).text);

    add_once(groups, group);
    json_decref(group);
}

/* Its instance stays the same whoever serves it, so that its series go on. */
void targets_add_core(json_t *groups, const char *address)
{
    json_array_append_new(groups,
                          json_pack("{s[s] s{ss ss ss}}", "targets", address, "labels", "role",
                                    "core", "instance", "core", "__metrics_path__", CORE_PAGE));
}

/* Not with home_write, which would make a worker wait for the disk. */
static void tell_supervisor(void)
{
    struct path draft = numbered_path(MEMBERS_FILE, (unsigned)getpid());

    if (json_dump_file(members, draft.text, JSON_COMPACT) != 0 ||
        rename(draft.text, home_path(MEMBERS_FILE).text) != 0) {
        log_warning("cannot write %s: %s", home_path(MEMBERS_FILE).text, strerror(errno));
        unlink(draft.text);
    }
}

void targets_set_members(json_t *groups)
{
    json_decref(members);
    members = groups;
    if (members && targets_find_neighbour("supervisor").text[0])
        tell_supervisor();
}

static void add_neighbours(json_t *groups)
{
    char host[65] = "";

    gethostname(host, sizeof host - 1);
    FOR_EACH (role, roles)
        for (unsigned i = role->first_port; i < role->end_port; i++)
            if (is_served(metrics_first_port() + i))
                targets_add(groups, metrics_address(metrics_first_port() + i).text, role->name,
                            host);
}

json_t *targets_list(void)
{
    json_t *known =
        members ? json_incref(members) : json_load_file(home_path(MEMBERS_FILE).text, 0, NULL);
    json_t *groups = json_array();
    size_t index;
    json_t *group;

    add_neighbours(groups);
    json_array_foreach (known, index, group) {
        if (json_object_get(json_object_get(group, "labels"), "__metrics_path__"))
            json_array_append(groups, group);
        else
            add_once(groups, group);
    }
    json_decref(known);
    return groups;
}
