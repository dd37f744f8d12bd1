/* The files of charging records in one directory: current.jsonl, and those that are complete. */
#pragma once

#include <stdio.h>

#include "common/base/map.h"
#include "common/config/config.h"
#include "common/config/home.h"
#include "store/charges.h"

struct ledger_file {
    const struct charging_config *config;
    struct path directory;
    int lock;
    uint64_t writer; /* names this directory to the store */
    FILE *stream;    /* NULL while another process has the lock */
    uint64_t opened_ms;
    struct map recent; /* the records that the store may give again */
};

/* False if another process has the directory, or on an error, which it logs once. */
bool ledger_file_acquire(struct ledger_file *file);
void ledger_file_release(struct ledger_file *file);

void ledger_file_append(struct ledger_file *file, const struct charge *charge);
/* Hands what was appended to the kernel. On failure it lets go of the directory. */
bool ledger_file_flush(struct ledger_file *file);
/* The store has forgotten all that was appended. Only now may the file be closed for a new one. */
void ledger_file_confirm(struct ledger_file *file);
