/* The manual page: what the tables say of each command, between a fixed opening and ending. */
#include <stdio.h>

#include "ops/cli/catalogue.h"

static const char opening[] =
    ".TH DUNLIN 1 \"\" \"Dunlin " DUNLIN_VERSION "\" \"Dunlin Manual\"\n"
    ".nh\n.ad l\n"
    ".SH NAME\n"
    "dunlin \\- run and operate an LTE Evolved Packet Core\n"
    ".SH SYNOPSIS\n"
    ".B dunlin\n.I COMMAND\n.RI [ OPTION ]...\n.br\n"
    ".B dunlin\n.RI [ COMMAND ]\n.B \\-\\-help\n.br\n"
    ".B dunlin \\-\\-version\n"
    ".SH DESCRIPTION\n"
    "Dunlin is an LTE core (3GPP TS 23.401): MME, S-GW, P-GW, HSS and PCRF in one program.\n"
    "A frontend talks to eNodeBs, workers run the procedures, and a user plane forwards packets.\n"
    "Every context is in Redis, so any process can be killed and no phone has to attach again.\n"
    ".PP\n"
    ".B dunlin up\n"
    "runs all of these on one machine.\n"
    "The commands that operate a core find it through its state directory.\n"
    "Give them as root for a core that runs as a service.\n"
    ".SH COMMANDS\n";

struct item {
    const char *term;
    const char *text;
};

static const struct item files[] = {
    {"/etc/dunlin/dunlin.yaml", "The configuration, unless --config names another or the state "
                                "directory has a dunlin.yaml."},
    {"/etc/dunlin/machine.env", "This machine's options for the systemd units of single roles."},
    {"/var/lib/dunlin", "The state directory of root and of the services. It holds the data of the "
                        "Redis that dunlin up runs, and so the subscribers."},
    {"~/.local/state/dunlin", "The state directory of any other user."},
    {"$DUNLIN_DIR/secrets", "The key to the subscribers' K and OPc, which are lost without it."},
    {"$DUNLIN_DIR/api-token", "The token of the REST API and the console."},
    {0},
};

static const struct item variables[] = {
    {"DUNLIN_DIR", "The state directory."},
    {"XDG_STATE_HOME", "Stands for ~/.local/state."},
    {"TMPDIR", "Where demo, sim, drill and bench keep a private core."},
    {"NO_COLOR", "Turns colour off."},
    {0},
};

static const struct item statuses[] = {
    {"0", "Success."},
    {"1", "Failure. Standard error says why."},
    {"2", "The command line is wrong."},
    {0},
};

static const struct example {
    const char *purpose;
    const char *commands;
} examples[] = {
    {"See a whole core at work, with simulated phones:", "dunlin demo"},
    {"Run a core as a service, and add a SIM:",
     "sudo dunlin init\n"
     "sudo systemctl enable --now dunlin\n"
     "sudo dunlin subscriber add 001010000000001 --k KEY --opc OPC\n"
     "sudo dunlin status"},
    {"Learn why a phone was refused:", "sudo dunlin why 001010000000001"},
};

/* As text: nothing in it becomes a request, an escape or a typographer's sign. */
static void print_text(const char *text)
{
    static const char *const escapes[UINT8_MAX + 1] = {
        ['\\'] = "\\e",  ['-'] = "\\-",   ['\''] = "\\(aq",
        ['`'] = "\\(ga", ['~'] = "\\(ti", ['^'] = "\\(ha",
    };

    for (const char *c = text; *c; c++) {
        if (*c == '.' && (c == text || c[-1] == '\n'))
            fputs("\\&", stdout);
        if (escapes[(uint8_t)*c])
            fputs(escapes[(uint8_t)*c], stdout);
        else
            putchar(*c);
    }
}

static void print_between(const char *before, const char *text, const char *after)
{
    fputs(before, stdout);
    print_text(text);
    fputs(after, stdout);
}

static void print_command(const struct cli_command *command)
{
    print_between(".TP 4\n\\fBdunlin ", command->name, "\\fR");
    if (command->operands[0])
        print_between(" \\fI", command->operands, "\\fR");
    print_between("\n", command->summary, ".\n");
    if (command->details)
        print_between("", command->details, "\n");
    puts(".RS 4");
    for (const struct cli_option *option = command->options; option && option->name; option++) {
        print_between(".TP 4\n\\fB\\-\\-", option->name, "\\fR");
        if (option->value)
            print_between(" \\fI", option->value, "\\fR");
        print_between("\n", option->help, option->repeats ? " (repeatable)\n" : "\n");
    }
    puts(".RE");
}

static void print_items(const char *heading, const struct item *items)
{
    printf(".SH %s\n", heading);
    for (; items->term; items++) {
        print_between(".TP\n\\fB", items->term, "\\fR\n");
        print_between("", items->text, "\n");
    }
}

void catalogue_print_manual(const struct catalogue *catalogue)
{
    fputs(opening, stdout);
    FOR_EACH_ENTRY (entry, catalogue) {
        if (entry->heading)
            printf(".SS %s\n", entry->heading);
        print_command(entry->command);
    }
    print_items("EXIT STATUS", statuses);
    print_items("ENVIRONMENT", variables);
    print_items("FILES", files);
    puts(".SH EXAMPLES");
    FOR_EACH (example, examples) {
        print_between("", example->purpose, "\n");
        print_between(".IP\n.EX\n", example->commands, "\n.EE\n.PP\n");
    }
    puts("The pages in\n.I share/doc/dunlin\nhave more, and describe the configuration.\n"
         ".SH SEE ALSO\n.BR redis\\-server (1),\n.BR systemctl (1)");
}
