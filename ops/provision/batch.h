/*
 * A file of subscribers, whatever its format was: for each, an IMSI and the text of some fields.
 * A reader adds a row and then its cells. The text is judged later, against what the store has.
 */
#pragma once

#include "common/base/map.h"
#include "ops/provision/fields.h"
#include "ops/provision/remarks.h"

struct batch_row {
    size_t line;
    size_t start; /* of its cells */
};

/* Set `config`, and leave the rest zero. */
struct batch {
    const struct config *config;
    const char *format;
    bool names_imsis; /* in faults, as a line may hold many subscribers */
    size_t skipped;
    struct remarks remarks;

    size_t count, capacity;
    imsi_t *imsis; /* 0 where there is none to be had */
    struct batch_row *rows;
    struct writer cells; /* each is a pointer to its field, or NULL for a fault, and then text */
    struct map lines;    /* by IMSI */
};

/* `imsi` is as the file has it. False if that is enough to make the row a bad one. */
bool batch_add_row(struct batch *batch, size_t line, const char *imsi);
void batch_add_bad_row(struct batch *batch, size_t line, const char *fault);

/* These are about the last row. */
void batch_add_cell(struct batch *batch, const struct subscriber_field *field, const char *text);
void batch_add_fault(struct batch *batch, const char *fault);
#define BATCH_REMARK(batch, ...) \
    remarks_add(&(batch)->remarks, (batch)->rows[(batch)->count - 1].line, __VA_ARGS__)

/* Sets a row's fields. False at its first fault. */
bool batch_fill(const struct batch *batch, size_t index, struct draft *draft,
                struct problem *problem);
void batch_free(struct batch *batch);

/* Finds the format. It fails, as each reader below does, only if it can make nothing of the file.
 */
bool batch_read_file(struct batch *batch, const char *path, struct problem *problem);

bool is_open5gs_export(const char *text);
bool read_open5gs_export(struct batch *batch, const char *text, struct problem *problem);
bool is_srsepc_database(const char *text);
void read_srsepc_database(struct batch *batch, const char *text);
bool read_table(struct batch *batch, const char *text, struct problem *problem);
