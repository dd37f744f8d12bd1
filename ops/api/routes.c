#include "ops/api/routes.h"

#include <string.h>

#define PAGED "search limit cursor"
#define FIELDS \
    "k opc op amf sqn msisdn apn ue_ambr barred forbidden_tacs t3412 mps trace csg relay rfsp"
#define ROUTE(verb, pattern, ...)                                  \
    {                                                              \
        .method = #verb, .path = (pattern), .command = __VA_ARGS__ \
    }

/* No route permits an option that names a file, or --keys. The first path that fits counts. */
static const struct route routes[] = {
    ROUTE(GET, "/status", "status", "census", ROUTE_REPORTS),
    ROUTE(GET, "/activity", NULL),
    ROUTE(GET, "/check", "check", .traits = ROUTE_REPORTS),
    ROUTE(GET, "/audit", "audit", .traits = ROUTE_REPORTS | ROUTE_IS_LONG),
    ROUTE(POST, "/reload", "reload", "dry_run"),

    ROUTE(GET, "/subscribers", "subscriber list", PAGED),
    ROUTE(POST, "/subscribers", "subscriber add", "imsi " FIELDS, ROUTE_CREATES),
    ROUTE(POST, "/subscribers/import", "subscriber import", "dry_run",
          ROUTE_TAKES_FILE | ROUTE_IS_LONG),
    ROUTE(GET, "/subscribers/export", "subscriber export",
          .traits = ROUTE_GIVES_CSV | ROUTE_IS_LONG),
    ROUTE(GET, "/subscribers/{imsi}", "subscriber show"),
    ROUTE(PATCH, "/subscribers/{imsi}", "subscriber set", FIELDS " clear"),
    ROUTE(DELETE, "/subscribers/{imsi}", "subscriber remove"),
    ROUTE(GET, "/subscribers/{imsi}/rules", "policy list"),
    ROUTE(PUT, "/subscribers/{imsi}/rules/{name}", "policy add",
          "apn qci filter arp gbr mbr precedence closed"),
    ROUTE(DELETE, "/subscribers/{imsi}/rules/{name}", "policy remove"),

    ROUTE(GET, "/ues", "ue list", PAGED),
    ROUTE(GET, "/ues/{imsi}", "ue show"),
    ROUTE(GET, "/ues/{imsi}/why", "why", .traits = ROUTE_REPORTS),
    ROUTE(GET, "/ues/{imsi}/trace", "trace", "cursor", ROUTE_POLLS),
    ROUTE(POST, "/ues/{imsi}/detach", "ue detach", "reattach"),
    ROUTE(POST, "/ues/{imsi}/page", "ue page"),
    ROUTE(POST, "/ues/{imsi}/release", "ue release"),
    ROUTE(POST, "/ues/{imsi}/authenticate", "ue authenticate"),
    ROUTE(POST, "/ues/{imsi}/new-guti", "ue new-guti"),
    ROUTE(POST, "/ues/{imsi}/locate", "ue locate"),
    ROUTE(POST, "/ues/{imsi}/watch", "ue watch"),

    ROUTE(GET, "/enbs", "enb list", "limit cursor"),
    ROUTE(POST, "/enbs/{id}/reset", "enb reset", "ue address"),

    ROUTE(POST, "/warnings", "warning send", "id serial tac repeat count etws", .operand = "text"),
    ROUTE(POST, "/warnings/stop", "warning stop", "id serial tac all"),

    ROUTE(GET, "/mmes", "mme list"),
    ROUTE(PATCH, "/mmes", "mme set", "weight name"),
    ROUTE(POST, "/mmes/rebalance", "mme rebalance", "rate", ROUTE_IS_LONG),
    ROUTE(POST, "/mmes/overload", "mme overload", "action percent", .operand = "mode"),
    ROUTE(PATCH, "/mmes/{code}", "mme set", "weight name"),
    ROUTE(POST, "/mmes/{code}/drain", "mme drain", "share rate", ROUTE_IS_LONG),
    ROUTE(POST, "/mmes/{code}/resume", "mme resume"),
    ROUTE(POST, "/mmes/{code}/overload", "mme overload", "action percent", .operand = "mode"),

    ROUTE(GET, "/userplanes", "userplane list"),
    ROUTE(POST, "/userplanes/{id}/drain", "userplane drain", "move rate", ROUTE_IS_LONG),
    ROUTE(POST, "/userplanes/{id}/resume", "userplane resume"),

    ROUTE(POST, "/hss/reset", "hss reset", "realm", .operand = "host"),
};

static const struct {
    const char *command;
    const char *reason;
} left_out[] = {
    {"up", "It starts processes"},
    {"frontend", "It starts a process"},
    {"worker", "It starts a process"},
    {"userplane", "It starts a process"},
    {"api", "It starts a process"},
    {"userplane remove", "It changes the kernel of a machine whose core has stopped"},
    {"init", "It comes before there is a core"},
    {"console", "It prints the token"},
    {"manual", "It describes the command line"},
    {"completion", "It describes the command line"},
    {"backup", "A backup holds the keys"},
    {"restore", "A backup holds the keys"},
    {"demo", "It starts a private core"},
    {"sim", "It starts a private core"},
    {"drill", "It starts a private core"},
    {"bench", "It starts a private core"},
};

static bool path_fits(const char *pattern, const char *path, struct path_parts *parts)
{
    parts->count = 0;
    while (*pattern) {
        size_t size = strcspn(path, "/");

        if (*pattern == '{' && size) {
            parts->items[parts->count++] = (struct path_part){path, size};
            pattern = strchr(pattern, '}') + 1;
            path += size;
        } else if (*pattern == '{' || *pattern++ != *path++) {
            return false;
        }
    }
    return !*path;
}

const struct route *route_find(const char *method, const char *path, struct path_parts *parts,
                               struct label *allowed)
{
    const char *pattern = NULL;

    *allowed = (struct label){""};
    FOR_EACH (route, routes) {
        if ((pattern && strcmp(pattern, route->path) != 0) || !path_fits(route->path, path, parts))
            continue;
        if (strcmp(route->method, method) == 0)
            return route;
        text_append(allowed->text, sizeof allowed->text, "%s%s", pattern ? ", " : "",
                    route->method);
        pattern = route->path;
    }
    return NULL;
}

bool route_permits(const struct route *route, const char *member)
{
    for (const char *word = route->options; word && *word; word += strspn(word, " ")) {
        size_t size = strcspn(word, " ");

        if (strlen(member) == size && strncmp(word, member, size) == 0)
            return true;
        word += size;
    }
    return false;
}

json_t *routes_describe(void)
{
    json_t *offered = json_array();
    json_t *others = json_array();

    FOR_EACH (route, routes) {
        struct label members = {""};

        text_append(members.text, sizeof members.text, "%s %s",
                    route->operand ? route->operand : "", route->options ? route->options : "");
        json_array_append_new(offered, json_pack("{ss ss ss? ss}", "method", route->method, "path",
                                                 route->path, "command", route->command, "members",
                                                 text_trim(members.text)));
    }
    FOR_EACH (row, left_out)
        json_array_append_new(others,
                              json_pack("{ss ss}", "command", row->command, "reason", row->reason));
    return json_pack("{so so}", "routes", offered, "left_out", others);
}
