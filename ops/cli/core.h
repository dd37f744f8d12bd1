/* How a command finds the core. Each function says on standard error why it fails. */
#pragma once

#include "common/config/config.h"
#include "common/config/home.h"
#include "ops/cli/cli.h"
#include "ops/provision/provision.h"

#define CLI_CONFIG CLI_VALUE("config", "FILE", "The configuration, if dunlin up is not running")

/* --config, else dunlin.yaml in the state directory or in /etc/dunlin. Quietly false for none. */
bool core_find_file(const struct cli_arguments *arguments, struct path *path);
/* The same, but the copy that a running `dunlin up` keeps comes before the two defaults. */
bool core_find_config(const struct cli_arguments *arguments, struct path *path);
bool core_load_config(const struct path *path, struct config *config);

/* A line to end a message with, for a user who may have meant the service's core; else "". */
const char *core_sudo_hint(void);
/* Says that no core runs, and how to start one. Returns EXIT_FAILURE. */
int core_absent(void);

/* Connects to the core's store, runs `work`, and reports its problem. Returns the exit status. */
typedef bool store_work(struct provision *provision, const void *context, struct problem *problem);
int core_with_store(const struct cli_arguments *arguments, store_work *work, const void *context);

/* 0, after a usage error, unless the text is an IMSI. */
imsi_t core_imsi(const struct cli_arguments *arguments, const char *text);
/* The same, where the name of an unauthenticated emergency caller will do too. */
imsi_t core_ue(const struct cli_arguments *arguments, const char *text);

/* Releases the request. Returns the answers of the frontends that did it, or NULL if none did. */
json_t *core_ask_frontends(json_t *request);
