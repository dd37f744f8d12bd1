/* Subscribers from a file. The whole of it is checked before the first of them is written. */
#pragma once

#include <jansson.h>

#include "ops/provision/provision.h"

/* The caller releases the two lists, whose items are {"line", "text"}. */
struct import_report {
    const char *format;
    size_t added;
    size_t updated;
    size_t skipped;
    size_t fault_count;
    json_t *faults; /* the first thousand */
    json_t *notes;  /* which do not stop the import */
};

/* The file is CSV, srsEPC's user_db.csv or Open5GS's export. */
bool import_file(struct provision *provision, const char *path, bool dry_run,
                 struct import_report *report, struct problem *problem);
