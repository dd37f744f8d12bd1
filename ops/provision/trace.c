#include "ops/provision/trace.h"

#include "common/config/notation.h"

enum { NAMES = 3 };

static const char *const depths[NAMES] = {"minimum", "medium", "maximum"};
static const char *const interfaces[NAMES] = {"s1", "x2", "uu"}; /* by bit */

/* NAMES if it is none of them. */
static uint8_t index_in(const char *const names[NAMES], const char *name)
{
    uint8_t index = 0;

    while (index < NAMES && strcasecmp(names[index], name) != 0)
        index++;
    return index;
}

static bool parse_interfaces(char *text, uint8_t *set, struct problem *problem)
{
    *set = 0;
    for (const char *name; (name = strsep(&text, "+"));)
        *set |= 1U << index_in(interfaces, name);
    return *set <= TRACE_ALL_OF_ENB ||
           refuse(problem, "interfaces must be some of s1, x2 and uu, joined by +");
}

static bool parse_option(char *text, struct trace_data *trace, struct problem *problem)
{
    const char *key = text_trim(strsep(&text, "="));
    char *value = text ? text_trim(text) : NULL;
    bool has_gateways;

    if (value && strcmp(key, "collector") == 0)
        return ip_parse(value, &trace->collector) ||
               refuse(problem, "collector must be an IP address");
    if (value && strcmp(key, "depth") == 0) {
        trace->depth = index_in(depths, value);
        return trace->depth < NAMES || refuse(problem, "depth must be minimum, medium or maximum");
    }
    if (value && strcmp(key, "interfaces") == 0)
        return parse_interfaces(value, &trace->interfaces[TRACE_INTERFACES_OF_ENB], problem);
    if (!value || strcmp(key, "gateways") != 0)
        return refuse(problem, "the options are collector=, depth=, interfaces= and gateways=");
    if (!boolean_parse(value, &has_gateways))
        return refuse(problem, "gateways must be yes or no");
    trace->nodes = TRACE_MME | TRACE_ENB | (has_gateways ? TRACE_SGW | TRACE_PGW : 0);
    return true;
}

bool subscriber_trace_parse(char *text, struct trace_data *trace, struct problem *problem)
{
    uint64_t id;

    *trace = (struct trace_data){0};
    if (!text[0])
        return true;
    if (!number_parse(text_trim(strsep(&text, ",")), 1, MAX_TRACE_ID, &id))
        return refuse(problem, "must begin with an id from 1 to %u", MAX_TRACE_ID);
    trace->reference.id = (uint32_t)id;
    trace->nodes = TRACE_MME | TRACE_ENB;
    trace_all_events(trace);
    trace_all_interfaces(trace);
    for (char *option; (option = strsep(&text, ","));)
        if (!parse_option(option, trace, problem))
            return false;
    return trace->collector.size || refuse(problem, "needs collector=ADDRESS after its id");
}

void subscriber_trace_append(struct field_text *out, const struct trace_data *trace)
{
    const char *joint = ",interfaces=";

    if (!trace->collector.size)
        return;
    FIELD_APPEND(out, "%u,collector=%s,depth=%s", trace->reference.id,
                 ip_text(&trace->collector).text, depths[trace->depth % NAMES]);
    for (unsigned bit = 0; bit < NAMES; bit++) {
        if (trace->interfaces[TRACE_INTERFACES_OF_ENB] >> bit & 1) {
            FIELD_APPEND(out, "%s%s", joint, interfaces[bit]);
            joint = "+";
        }
    }
    if (trace->nodes & TRACE_SGW)
        FIELD_APPEND(out, ",gateways=yes");
}
