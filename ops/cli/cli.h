/*
 * The command line. A command is a row that names its operands and options; parsing, --help and
 * usage errors all come from that row. Any argument may be a SIM's key, so a message repeats one
 * only through cli_quote.
 */
#pragma once

#include <jansson.h>

#include "common/base/text.h"

enum { EXIT_USAGE = 2, MAX_OPERANDS = 8, MAX_OPTIONS = 300 };

struct cli_option {
    const char *name;  /* without the dashes; NULL ends a table */
    const char *value; /* as in "FILE"; NULL for a flag */
    const char *help;
    bool repeats;
};

struct cli_arguments {
    const struct cli_command *command;
    size_t operand_count;
    const char *operands[MAX_OPERANDS];
    size_t option_count;
    struct cli_given {
        const char *name;
        const char *value; /* "" for a flag */
    } options[MAX_OPTIONS];
};

struct cli_command {
    const char *name;     /* one word, or two as in "subscriber add"; NULL ends a table */
    const char *operands; /* as in "IMSI [NAME]": a word each, in brackets if optional */
    const char *summary;
    int (*run)(const struct cli_arguments *arguments); /* returns the exit status */
    const struct cli_option *options;                  /* may be NULL */
    const char *details;                               /* for --help; may be NULL */
};

#define CLI_OPTIONS(...) ((const struct cli_option[]){__VA_ARGS__, {0}})
#define CLI_FLAG(flag, text)           \
    {                                  \
        .name = (flag), .help = (text) \
    }
#define CLI_VALUE(option, placeholder, text)                     \
    {                                                            \
        .name = (option), .value = (placeholder), .help = (text) \
    }
#define CLI_VALUES(option, placeholder, text)                                     \
    {                                                                             \
        .name = (option), .value = (placeholder), .help = (text), .repeats = true \
    }
#define CLI_JSON CLI_FLAG("json", "Print JSON")

/* `tables` ends with NULL. Returns the exit status. */
int cli_main(const struct cli_command *const *tables, int argc, char **argv);

/* Among the tables that cli_main was given. NULL if there is none. */
const struct cli_command *cli_find_command(const char *name);

/* NULL when the option was not given. */
const char *cli_value(const struct cli_arguments *arguments, const char *name);
/* The same for each time that a repeating option was given, from 0. */
const char *cli_nth_value(const struct cli_arguments *arguments, const char *name, size_t index);

/* These print "dunlin: ..." on standard error, and return EXIT_FAILURE and EXIT_USAGE. */
int cli_fail(const char *format, ...) PRINTF_LIKE(1, 2);
int cli_misuse(const struct cli_arguments *arguments, const char *format, ...) PRINTF_LIKE(2, 3);

/* The kind of a failure, for programs. The exit status does not depend on it. */
enum failure {
    FAILURE_OTHER,       /* 500 in the API */
    FAILURE_INVALID,     /* 400: a misuse, and a refusal by a store_work that names no kind */
    FAILURE_NOT_FOUND,   /* 404 */
    FAILURE_CONFLICT,    /* 409: not in the present state */
    FAILURE_UNAVAILABLE, /* 503: the store or a process is away */
};

/* As cli_fail and refuse, with the kind. */
int cli_fail_as(enum failure kind, const char *format, ...) PRINTF_LIKE(2, 3);
bool refuse_as(enum failure kind, struct problem *problem, const char *format, ...)
    PRINTF_LIKE(3, 4);
/* The last kind that was named. */
enum failure cli_failure_kind(void);
/* A new {"error", "kind"} for the last failure, or NULL if none was reported. */
json_t *cli_failure_json(void);

/* The text in quotes and safe for a terminal, unless it could be a key. */
struct label cli_quote(const char *text);

/* Prints one line of ASCII, and releases the value. */
void cli_print_json(json_t *value);
bool cli_has_printed_json(void);
/* Says what was done: as a line, or with --json as "message" in `fields`, a new object or NULL. */
void cli_print_done(bool as_json, json_t *fields, const char *format, ...) PRINTF_LIKE(3, 4);
/* A JSON value as short text that is safe for a terminal; "-" for none. */
struct label cli_cell(const json_t *value);
/* Prints an array of objects in aligned columns, headed by `keys`, which ends with NULL. */
void cli_print_table(const json_t *rows, const char *const *keys);
