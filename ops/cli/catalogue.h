/* All the commands, under the headings that --help and the manual page show. */
#pragma once

#include "ops/cli/cli.h"

enum { MAX_COMMANDS = 128 };

struct catalogue {
    size_t count;
    struct catalogue_entry {
        const struct cli_command *command;
        const char *heading; /* NULL but for the first command under it */
    } entries[MAX_COMMANDS];
};

#define FOR_EACH_ENTRY(entry, catalogue)                               \
    for (const struct catalogue_entry *(entry) = (catalogue)->entries; \
         (entry) < (catalogue)->entries + (catalogue)->count; (entry)++)

/* `tables` ends with NULL. */
struct catalogue catalogue_of(const struct cli_command *const *tables);

/* These print a manual page in roff, and a script for bash. */
void catalogue_print_manual(const struct catalogue *catalogue);
void catalogue_print_completion(const struct catalogue *catalogue);
