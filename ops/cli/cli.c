#include "ops/cli/cli.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "ops/cli/catalogue.h"

#define FOR_EACH_COMMAND(command, tables)                                    \
    for (const struct cli_command *const *table = (tables); *table; table++) \
        for (const struct cli_command *(command) = *table; (command)->name; (command)++)

static const struct cli_command *const *all_tables;

const struct cli_command *cli_find_command(const char *name)
{
    FOR_EACH_COMMAND (command, all_tables)
        if (strcmp(command->name, name) == 0)
            return command;
    return NULL;
}

const char *cli_nth_value(const struct cli_arguments *arguments, const char *name, size_t index)
{
    for (size_t i = 0; i < arguments->option_count; i++)
        if (strcmp(arguments->options[i].name, name) == 0 && index-- == 0)
            return arguments->options[i].value;
    return NULL;
}

const char *cli_value(const struct cli_arguments *arguments, const char *name)
{
    return cli_nth_value(arguments, name, 0);
}

static bool asks_for_help(const char *word)
{
    return strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0;
}

/* What follows `word` in the command's name: "" or its second word. NULL if it starts otherwise. */
static const char *after_word(const struct cli_command *command, const char *word)
{
    size_t length = strcspn(command->name, " ");

    if (strlen(word) != length || strncmp(command->name, word, length) != 0)
        return NULL;
    return command->name + length + (command->name[length] == ' ');
}

/* Lists every command, or those of one group. */
static void print_commands(FILE *out, const struct cli_command *const *tables, const char *group)
{
    struct catalogue catalogue = catalogue_of(tables);

    fprintf(out, "Usage: dunlin COMMAND [OPTION]...\n%s", group ? "\n" : "");
    FOR_EACH_ENTRY (entry, &catalogue) {
        const struct cli_command *command = entry->command;
        char usage[64];

        if (!group && entry->heading)
            fprintf(out, "\n%s:\n", entry->heading);
        snprintf(usage, sizeof usage, "%s %s", command->name, command->operands);
        if (!group || after_word(command, group))
            fprintf(out, "  %-26s %s\n", usage, command->summary);
    }
    fputs("\n'dunlin COMMAND --help' describes a command, and --version prints the version.\n"
          "Commands find the running core through its state directory, $DUNLIN_DIR.\n",
          out);
}

static void print_help(const struct cli_command *command)
{
    printf("Usage: dunlin %s%s%s%s\n\n%s.\n", command->name, command->operands[0] ? " " : "",
           command->operands, command->options ? " [OPTION]..." : "", command->summary);
    if (command->options)
        putchar('\n');
    for (const struct cli_option *option = command->options; option && option->name; option++) {
        char usage[64];

        snprintf(usage, sizeof usage, "--%s %s", option->name, option->value ? option->value : "");
        printf("  %-24s %s%s\n", usage, option->help, option->repeats ? " (repeatable)" : "");
    }
    if (command->details)
        printf("\n%s\n", command->details);
}

/* Takes "--name", "--name=value" or "--name value" from `*words`, and leaves it at the last. */
static int take_option(struct cli_arguments *arguments, char ***words)
{
    const char *word = **words;
    const char *equals = strchr(word, '=');
    const struct cli_option *option = arguments->command->options;
    char typed[64];

    snprintf(typed, sizeof typed, "%.*s", (int)strcspn(word, "="), word);

    struct suggestion suggestion = {.typed = typed + strspn(typed, "-")};

    for (; option && option->name; option++) {
        if (typed[1] == '-' && strcmp(typed + 2, option->name) == 0)
            break;
        suggestion_offer(&suggestion, option->name);
    }
    if ((!option || !option->name) && suggestion.nearest)
        return cli_misuse(arguments, "unknown option %s; did you mean --%s?", cli_quote(typed).text,
                          suggestion.nearest);
    if (!option || !option->name)
        return cli_misuse(arguments, "unknown option %s", cli_quote(typed).text);
    if (!option->repeats && cli_value(arguments, option->name))
        return cli_misuse(arguments, "--%s is given twice", option->name);
    if (arguments->option_count == MAX_OPTIONS)
        return cli_misuse(arguments, "too many options");
    if (equals && !option->value)
        return cli_misuse(arguments, "--%s takes no value", option->name);
    if (!equals && option->value && (!(*words)[1] || strncmp((*words)[1], "--", 2) == 0))
        return cli_misuse(arguments, "--%s needs a value: %s", option->name, option->value);

    const char *value = equals ? equals + 1 : option->value ? *++*words : "";

    arguments->options[arguments->option_count++] = (struct cli_given){option->name, value};
    return EXIT_SUCCESS;
}

static void count_operands(const char *operands, size_t *least, size_t *most)
{
    *least = *most = 0;
    for (const char *c = operands; *c; c++)
        if (c == operands || c[-1] == ' ') {
            ++*most;
            *least += *c != '[';
        }
}

/* With --json, a command that fails and has printed none prints {"error", "kind"}. */
static int run_reporting(const struct cli_arguments *arguments)
{
    int status = arguments->command->run(arguments);
    bool owes_json = status && cli_value(arguments, "json") && !cli_has_printed_json();
    json_t *failure = owes_json ? cli_failure_json() : NULL;

    if (failure)
        cli_print_json(failure);
    return status;
}

static int run_command(const struct cli_command *command, char **words)
{
    struct cli_arguments arguments = {.command = command};
    bool options_ended = false;
    size_t least;
    size_t most;

    count_operands(command->operands, &least, &most);
    for (; *words; words++) {
        if (options_ended || (*words)[0] != '-' || !(*words)[1]) {
            if (arguments.operand_count == most)
                return cli_misuse(&arguments, "unexpected argument %s", cli_quote(*words).text);
            arguments.operands[arguments.operand_count++] = *words;
        } else if (asks_for_help(*words)) {
            print_help(command);
            return EXIT_SUCCESS;
        } else if (strcmp(*words, "--") == 0) {
            options_ended = true;
        } else if (take_option(&arguments, &words) != EXIT_SUCCESS) {
            return EXIT_USAGE;
        }
    }
    if (arguments.operand_count < least)
        return cli_misuse(&arguments, "%s needs %s", command->name, command->operands);
    return run_reporting(&arguments);
}

static int refuse_command(const struct cli_command *const *tables, const char *group,
                          const char *typed)
{
    if (typed)
        cli_fail("unknown command %s", cli_quote(typed).text);
    print_commands(stderr, tables, group);
    return EXIT_USAGE;
}

static int dispatch(const struct cli_command *const *tables, char **words)
{
    const struct cli_command *plain = NULL; /* as "userplane", which yields to "userplane list" */
    const char *group = NULL;

    if (words[0] && strcmp(words[0], "--version") == 0) {
        puts("dunlin " DUNLIN_VERSION);
        return EXIT_SUCCESS;
    }
    FOR_EACH_COMMAND (command, tables) {
        const char *rest = words[0] ? after_word(command, words[0]) : NULL;

        if (rest && !rest[0])
            plain = command;
        if (rest && words[1] && strcmp(rest, words[1]) == 0)
            return run_command(command, words + 2);
        if (rest)
            group = words[0];
    }
    if (plain)
        return run_command(plain, words + 1);

    const char *typed = words[group != NULL];

    if (!typed || !(asks_for_help(typed) || strcmp(typed, "help") == 0))
        return refuse_command(tables, group, typed);
    print_commands(stdout, tables, group);
    return EXIT_SUCCESS;
}

int cli_main(const struct cli_command *const *tables, int argc, char **argv)
{
    all_tables = tables;

    int status = dispatch(tables, argv + (argc > 0));

    if (fflush(stdout) != 0 || ferror(stdout))
        return cli_fail("cannot write the output: %s", strerror(errno));
    return status;
}
