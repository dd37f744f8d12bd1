#include "ops/sim/reloading.h"

#include <stdlib.h>

#include "common/config/home.h"
#include "ops/sim/cores.h"
#include "ops/sim/run.h"

static void edit(struct sim *sim, const char *const *settings)
{
    struct config_error error = {""};
    char *former = config_read(home_path("dunlin.yaml").text, &error);
    char yaml[YAML_SIZE] = "";

    for (; *settings; settings++)
        text_append(yaml, sizeof yaml, "\n%s", *settings);
    for (char *rest = former, *line; (line = strsep(&rest, "\n"));) {
        const char *key = strsep(&line, ":");

        if (line)
            sim_add_default(yaml, key, "%s", text_trim(line));
    }
    free(former);
    check_quietly(sim,
                  config_parse(sim->name, yaml, &sim->config, &error) &&
                      home_write("dunlin.yaml", bytes_of_text(yaml)),
                  "the file can be edited: %s", error.text);
}

void sim_reload(struct sim *sim, const char *const *settings)
{
    if (sim->cores)
        cores_visit(sim->cores, sim_core_of(sim, FUNCTION_MME));
    edit(sim, settings);
    if (sim->cores)
        cores_visit(sim->cores, NULL);
    sim_command(sim, WORDS("reload"));
}
