#include "ops/inspect/ladder.h"

#include <stdio.h>
#include <time.h>

#include "ops/inspect/flow.h"

static const char *const rails[] = {"UE",   "eNB",  "MME", "HSS",  "S-GW",
                                    "P-GW", "PCRF", "UP",  "other"};

enum {
    OTHER_RAIL = ARRAY_SIZE(rails) - 1,
    RAIL_GAP = 5,
    LADDER_WIDTH = OTHER_RAIL * RAIL_GAP + 1,
    TIME_WIDTH = 14,
    LINES_PER_HEADING = 30,
    PAUSE_MS = 1000, /* a longer silence parts two exchanges */
};

static const char *text_in(const json_t *message, const char *key)
{
    return json_string_value(json_object_get(message, key));
}

static size_t rail_of(const char *node)
{
    size_t rail = 0;

    while (rail < OTHER_RAIL && strcmp(rails[rail], node) != 0)
        rail++;
    return rail;
}

static void print_heading(void)
{
    printf("%*s", TIME_WIDTH - 1, "");
    for (size_t rail = 0; rail < OTHER_RAIL; rail++)
        printf("%-*s", RAIL_GAP, rails[rail]);
    puts(rails[OTHER_RAIL]);
}

static void print_time(uint64_t time_ms)
{
    time_t seconds = (time_t)(time_ms / 1000);
    struct tm local = {0};

    localtime_r(&seconds, &local);
    printf("%02d:%02d:%02d.%03u  ", local.tm_hour, local.tm_min, local.tm_sec,
           (unsigned)(time_ms % 1000));
}

static struct label bare_rails(void)
{
    struct label line = {""};

    for (size_t at = 0; at < LADDER_WIDTH; at++)
        line.text[at] = at % RAIL_GAP ? ' ' : '|';
    return line;
}

static struct label rung(size_t from_rail, size_t to_rail)
{
    struct label line = bare_rails();
    size_t from = from_rail * RAIL_GAP;
    size_t to = to_rail * RAIL_GAP;

    for (size_t at = min_u64(from, to) + 1; at < max_u64(from, to); at++)
        line.text[at] = '-';
    if (from < to)
        line.text[to - 1] = '>';
    else if (from > to)
        line.text[to + 1] = '<';
    else
        line.text[to] = '*';
    return line;
}

void ladder_print(struct ladder *ladder, const json_t *message)
{
    uint64_t time_ms = (uint64_t)json_integer_value(json_object_get(message, "time_ms"));
    const char *interface = text_in(message, "interface");
    const char *detail = text_in(message, "detail");
    const char *carrier = text_in(message, "carrier");
    size_t from = rail_of(text_in(message, "from"));
    size_t to = rail_of(text_in(message, "to"));

    if (ladder->lines++ % LINES_PER_HEADING == 0)
        print_heading();
    else if (time_ms > ladder->last_ms + PAUSE_MS)
        printf("%*s%s\n", TIME_WIDTH, "", bare_rails().text);
    ladder->last_ms = time_ms;
    print_time(time_ms);
    printf("%s  ", rung(from, to).text);
    if (strcmp(interface, NOTE_INTERFACE) == 0) {
        printf("%-4s %s\n", "*", detail);
        return;
    }
    printf("%-4s %s%s%s", interface, text_in(message, "name"), detail[0] ? ": " : "", detail);
    if (carrier)
        printf(" [%s]", carrier);
    if (from == OTHER_RAIL || to == OTHER_RAIL)
        printf(" [%s]", text_in(message, from == OTHER_RAIL ? "from" : "to"));
    putchar('\n');
}
