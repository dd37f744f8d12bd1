#include "ops/why/events.h"

#include "workers/outcomes/reasons.h"

#define SAY(words, ...) text_append((words)->text, sizeof(words)->text, __VA_ARGS__)

static void say_reason(struct problem *words, const struct happening *event)
{
    SAY(words, "%s", reason_fill(reason_words(event->reason)->text, event->detail, "").text);
    if (event->cause)
        SAY(words, " (%s)", cause_text(event->cause).text);
}

/* A macro eNodeB's id is the top 20 bits of its cells' (TS 36.413 9.2.1.37). */
static void say_facts(struct problem *words, const struct happening *event)
{
    if (event->detail[0])
        SAY(words, " %s APN \"%s\"", event->procedure == PROCEDURE_ATTACH ? "to" : "in",
            event->detail);
    if (event->address.size)
        SAY(words, " with %s %s", event->address.size == IPV4_SIZE ? "address" : "prefix",
            ip_text(&event->address).text);
    if (event->cell)
        SAY(words, " at eNodeB %u, cell %u", event->cell >> 8, event->cell & 0xff);
}

struct problem event_text(const struct happening *event)
{
    const struct procedure_words *procedure = procedure_words(event->procedure);
    struct problem words = {""};

    if (event->failed)
        SAY(&words, "%s failed because ", procedure->title);
    else if (event->procedure)
        SAY(&words, "%s%s", procedure->success ? procedure->success : procedure->title,
            event->reason ? " because " : "");
    if (event->reason)
        say_reason(&words, event);
    else
        say_facts(&words, event);
    return words;
}

json_t *event_describe(const struct happening *event)
{
    return json_pack("{sI ss ss ss? so ss? si ss}",                                             //
                     "time_ms", (json_int_t)event->time_ms,                                     //
                     "procedure", procedure_words(event->procedure)->name,                      //
                     "outcome", event->failed ? "failure" : "success",                          //
                     "reason", event->reason ? reason_words(event->reason)->name : NULL,        //
                     "cause", event->cause ? json_integer((uint8_t)event->cause) : json_null(), //
                     "cause_text", event->cause ? cause_text(event->cause).text : NULL,         //
                     "count", event->count,                                                     //
                     "text", event_text(event).text);
}
