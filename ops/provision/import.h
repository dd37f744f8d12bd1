/* Subscribers from CSV. The whole file is checked before the first of them is written. */
#pragma once

#include "ops/provision/provision.h"

struct import_report {
    /* Gets each fault, and each remark that does not stop the import. */
    void (*note)(void *context, size_t line, bool is_fault, const char *text);
    void *context;
    size_t faults;
    size_t added;
    size_t updated;
};

/* `text` is as text_file_read gives it. */
bool import_csv(struct provision *provision, const char *text, bool dry_run,
                struct import_report *report, struct problem *problem);
