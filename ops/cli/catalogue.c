/*
 * A section names its commands in order, each in full or by its first word. A command stands in the
 * first section that names it, and the last section takes all that are left.
 */
#include "ops/cli/catalogue.h"

#include <assert.h>
#include <string.h>

enum { MAX_NAMES = 12 };

static const struct section {
    const char *heading;
    const char *names[MAX_NAMES];
} sections[] = {
    {"First steps", {"init", "check", "up", "subscriber add", "why", "console"}},
    {"Watching a core", {"status", "ue list", "ue show", "enb list", "trace", "audit"}},
    {"Subscribers", {"subscriber", "policy", "hss", "backup", "restore"}},
    {"Acting on UEs and eNodeBs", {"ue", "enb", "warning"}},
    {"Running a cluster", {"reload", "frontend", "worker", "api", "userplane", "mme"}},
    {"Trying and measuring", {"demo", "sim", "drill", "bench"}},
    {"Other commands", {""}},
};

static bool goes_by(const struct cli_command *command, const char *name)
{
    size_t length = strlen(name);

    return !length || (strncmp(command->name, name, length) == 0 &&
                       (!command->name[length] || command->name[length] == ' '));
}

static void add_once(struct catalogue *catalogue, const struct cli_command *command)
{
    FOR_EACH_ENTRY (entry, catalogue)
        if (entry->command == command)
            return;
    assert(catalogue->count < MAX_COMMANDS);
    catalogue->entries[catalogue->count++].command = command;
}

static void add_named(struct catalogue *catalogue, const struct cli_command *const *tables,
                      const char *name)
{
    for (; *tables; tables++)
        for (const struct cli_command *command = *tables; command->name; command++)
            if (goes_by(command, name))
                add_once(catalogue, command);
}

struct catalogue catalogue_of(const struct cli_command *const *tables)
{
    struct catalogue catalogue = {0};

    FOR_EACH (section, sections) {
        size_t first = catalogue.count;

        FOR_EACH (name, section->names)
            if (*name)
                add_named(&catalogue, tables, *name);
        if (catalogue.count > first)
            catalogue.entries[first].heading = section->heading;
    }
    return catalogue;
}
