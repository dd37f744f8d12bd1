/*
 * The configuration in force in this process. At SIGHUP, or at the control command "reload", the
 * process reads its file again and takes all of it or none. To take it twice does no harm.
 *
 * The answer is {"role", "pid", "file", "config", "changes"}, or has "refused" with the reason.
 * With "check": true the file is only judged, and with "dry_run" too a refusal is not counted.
 */
#pragma once

#include <event2/event.h>

#include "common/base/text.h"
#include "common/config/edition.h"

/* Puts `next` in force, and may change it on the way. If it fails, nothing has changed. */
typedef bool reload_apply(void *context, struct config *next, const char *yaml,
                          struct problem *problem);

/*
 * Reads the file, and sets up the log by it. Call it before there are threads: it holds SIGHUP back
 * until reload_listen. Borrows what it is given; `overrides` may be NULL.
 */
const struct edition *reload_begin(const char *role, const char *path,
                                   const struct config_override *overrides,
                                   struct config_error *error);

void reload_listen(struct event_base *loop, reload_apply *apply, void *context);
/* Before the loop is freed. */
void reload_end(void);

/* Adds "config", the digest of what is in force. */
void reload_describe(json_t *status);
/* "tacs: [1] -> [1, 2]", for an item of "changes". The caller frees it. */
char *reload_change_text(const json_t *change);
