#include "ops/sim/records.h"

#include <glob.h>

#include "ops/sim/cores.h"

enum { POLL_MS = 20 };

static bool has_members(const json_t *record, json_t *wanted)
{
    const char *key;
    json_t *value;

    json_object_foreach (wanted, key, value)
        if (!json_equal(value, json_object_get(record, key)))
            return false;
    return true;
}

static bool file_has(const char *path, json_t *wanted)
{
    FILE *file = fopen(path, "re");
    char line[1024];
    bool found = false;

    if (!file)
        return false;
    while (!found && fgets(line, sizeof line, file)) {
        json_t *record = json_loads(line, 0, NULL);

        found = has_members(record, wanted);
        json_decref(record);
    }
    fclose(file);
    return found;
}

static bool has_written(struct sim *sim, enum function gateway, json_t *wanted)
{
    const struct core *core = sim_core_of(sim, gateway);
    struct path pattern = core ? core->home : home_path(".");
    glob_t paths = {0};
    bool found = false;

    text_append(pattern.text, sizeof pattern.text, "/charging/*.jsonl");
    json_object_set_new(wanted, "gateway", json_string(gateway == FUNCTION_SGW ? "sgw" : "pgw"));
    if (glob(pattern.text, 0, NULL, &paths) == 0)
        for (size_t i = 0; i < paths.gl_pathc; i++)
            found |= file_has(paths.gl_pathv[i], wanted);
    globfree(&paths);
    if (!found)
        sim_pause(sim, POLL_MS);
    return found;
}

void sim_await_record(struct sim *sim, const struct radio_ue *ue, const char *members)
{
    json_t *wanted = json_loads(members, 0, NULL);

    check_quietly(sim, json_is_object(wanted), "%s is a JSON object", members);
    json_object_set_new(wanted, "imsi", json_string(IMSI_OF(ue)));
    await(sim, has_written(sim, FUNCTION_SGW, wanted) && has_written(sim, FUNCTION_PGW, wanted),
          "both gateways have a charging record of %s with %s", IMSI_OF(ue), members);
    json_decref(wanted);
}
