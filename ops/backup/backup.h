/* Between a running core's store and the contents of a backup. */
#pragma once

#include "ops/backup/contents.h"
#include "ops/provision/provision.h"
#include "ops/provision/remarks.h"

struct backup_report {
    size_t saved;
    size_t left_out; /* each is named in a remark */
    struct remarks remarks;
};

/* Each subscriber is as it was at some moment of the call. The caller frees the body's data. */
bool backup_gather(struct provision *provision, struct bytes configuration, struct writer *body,
                   struct backup_report *report, struct problem *problem);

struct restoration {
    bool dry_run;
    bool replaces; /* removes what the backup does not have */

    size_t added;
    size_t updated;
    size_t others;    /* subscribers that the backup does not have */
    uint64_t vectors; /* by which the SQNs skip ahead */
    struct remarks remarks;
};

/* It can be repeated. */
bool backup_restore(struct provision *provision, const struct contents *contents,
                    struct restoration *restoration, struct problem *problem);
