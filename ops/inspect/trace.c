/* `dunlin trace`: holds an IMSI's lease, and shows what the workers add to its stream. */
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/config/notation.h"
#include "ops/cli/commands.h"
#include "ops/cli/core.h"
#include "ops/inspect/flow.h"
#include "ops/inspect/ladder.h"
#include "ops/inspect/pcap.h"
#include "store/members.h"
#include "store/traces.h"

enum { LOOK_MS = 50, RENEW_MS = 1000, PATIENCE_MS = 3000 };

struct order {
    imsi_t imsi;
    bool as_json;
    const char *pcap_path;
    uint64_t duration_ms; /* 0 for no end */
    struct trace_cursor cursor;
};

struct trace {
    const struct order *order;
    struct provision *provision;
    struct trace_reader reader;
    struct flow flow;
    struct ladder ladder;
    FILE *pcap;
};

static volatile sig_atomic_t interrupted;

static void take_batch(void *context, struct bytes batch)
{
    struct trace *trace = context;
    struct reader entries = reader_of(batch);

    for (struct entry entry; entry_read(&entries, &entry);) {
        flow_add_entry(&trace->flow, &entry);
        if (trace->pcap)
            trace_pcap_write(trace->pcap, &entry);
    }
}

static void take_gap(void *context)
{
    flow_add_note(&((struct trace *)context)->flow, wall_ms(),
                  "messages may be missing here: they were not read in time");
}

static void begin(struct trace *trace, struct provision *provision, const struct order *order)
{
    *trace = (struct trace){
        .order = order,
        .provision = provision,
        .reader = {order->cursor, .context = trace, .batch = take_batch, .gap = take_gap},
        .flow = {&provision->config, json_array()},
    };
}

static bool lease(const struct trace *trace, struct problem *problem)
{
    enum outcome outcome = traces_lease(trace->provision->store, trace->order->imsi);

    if (outcome == OUTCOME_HELD)
        return refuse_as(FAILURE_CONFLICT, problem,
                         "%d IMSIs are being traced, which is the most. End one of those traces, "
                         "and try again %d seconds later",
                         MAX_TRACES, TRACE_LEASE_SECONDS);
    return provision_succeeded(trace->provision, outcome, 0, problem);
}

static bool read_some(struct trace *trace, struct problem *problem)
{
    return provision_succeeded(
        trace->provision, traces_read(trace->provision->store, trace->order->imsi, &trace->reader),
        0, problem);
}

/* True once there are workers, and each has said in its heartbeat that it knows of the trace. */
static bool is_listening(const struct trace *trace)
{
    struct membership all;
    size_t workers = 0;
    size_t listeners = 0;

    if (members_list(trace->provision->store, &all) != OUTCOME_DONE)
        return false;
    for (const struct member *member = all.members; member < all.members + all.count; member++) {
        if (strcmp(member->role, "worker") != 0 || !member_is_live(&all, member))
            continue;

        json_t *status = json_loads(member->status, 0, NULL);
        const char *tags = json_string_value(json_object_get(status, "traces"));

        workers++;
        listeners += tags && strstr(tags, trace_tag(trace->order->imsi).text);
        json_decref(status);
    }
    membership_free(&all);
    return workers && listeners == workers;
}

static void print_messages(struct trace *trace)
{
    json_t *message;
    size_t index;

    json_array_foreach (trace->flow.messages, index, message)
        if (trace->order->as_json)
            cli_print_json(json_incref(message));
        else
            ladder_print(&trace->ladder, message);
    json_array_clear(trace->flow.messages);
}

static bool poll_once(struct provision *provision, const void *order, struct problem *problem)
{
    struct trace trace;

    begin(&trace, provision, order);

    bool works = lease(&trace, problem) && read_some(&trace, problem);

    if (works && trace.order->as_json) {
        cli_print_json(json_pack("{sO ss sb sb}", "messages", trace.flow.messages, "next",
                                 trace.reader.cursor.text, "more", trace.reader.has_more,
                                 "listening", is_listening(&trace)));
    } else if (works) {
        print_messages(&trace);
        printf("For what follows, add --cursor %s\n", trace.reader.cursor.text);
    }
    json_decref(trace.flow.messages);
    return works;
}

static bool flush(const struct trace *trace, struct problem *problem)
{
    if (trace->pcap && (fflush(trace->pcap) != 0 || ferror(trace->pcap)))
        return refuse(problem, "cannot write %s: %s", trace->order->pcap_path, strerror(errno));
    interrupted |= fflush(stdout) != 0; /* its reader, such as head, has had enough */
    return true;
}

/* A store that is away, or that has lost the lease, is waited for. */
static void catch_up(struct trace *trace, uint64_t *renew_at, bool *was_working)
{
    struct problem problem;
    bool works = monotonic_ms() < *renew_at || lease(trace, &problem);

    if (works && monotonic_ms() >= *renew_at)
        *renew_at = monotonic_ms() + RENEW_MS;
    do
        works = works && read_some(trace, &problem);
    while (works && trace->reader.has_more);
    print_messages(trace);
    if (works != *was_working)
        fprintf(stderr, "%s%s\n", works ? "The trace goes on." : "The trace is interrupted: ",
                works ? "" : problem.text);
    *was_working = works;
}

static bool follow(struct trace *trace, struct problem *problem)
{
    uint64_t duration_ms = trace->order->duration_ms;
    uint64_t started_at = monotonic_ms();
    uint64_t renew_at = 0;
    bool listening = false;
    bool has_warned = false;
    bool was_working = true;

    for (bool is_last = false; !is_last; usleep(is_last ? 0 : LOOK_MS * 1000)) {
        is_last = interrupted || (duration_ms && monotonic_ms() >= started_at + duration_ms);
        if (!listening && is_listening(trace)) {
            listening = true;
            fprintf(stderr, "Tracing %s on every worker. Ctrl-C ends it.\n",
                    digits_text(trace->order->imsi).text);
        } else if (!listening && !has_warned && monotonic_ms() > started_at + PATIENCE_MS) {
            has_warned = true;
            fputs("Waiting for the workers to listen; 'dunlin status' shows them.\n", stderr);
        }
        catch_up(trace, &renew_at, &was_working);
        if (!flush(trace, problem))
            return false;
    }
    return true;
}

static void on_interrupt(int number)
{
    (void)number;
    interrupted = true;
}

static bool trace_live(struct provision *provision, const void *context, struct problem *problem)
{
    static const int endings[] = {SIGINT, SIGTERM, SIGHUP};
    const struct order *order = context;
    struct trace trace;

    begin(&trace, provision, order);

    bool works =
        lease(&trace, problem) &&
        provision_succeeded(provision,
                            traces_skip_to_end(provision->store, order->imsi, &trace.reader.cursor),
                            0, problem);

    if (works && order->pcap_path) {
        trace.pcap = trace_pcap_open(order->pcap_path);
        works =
            trace.pcap || refuse(problem, "cannot write %s: %s", order->pcap_path, strerror(errno));
    }

    /* A second Ctrl-C does not wait for the store. */
    FOR_EACH (number, endings)
        sigaction(*number,
                  &(struct sigaction){.sa_handler = on_interrupt,
                                      .sa_flags = (int)(SA_RESETHAND | SA_RESTART)},
                  NULL);
    signal(SIGPIPE, SIG_IGN);
    works = works && follow(&trace, problem);
    if (trace.pcap)
        fclose(trace.pcap);
    json_decref(trace.flow.messages);
    return works;
}

static int run_trace(const struct cli_arguments *arguments)
{
    const char *duration = cli_value(arguments, "duration");
    const char *cursor = cli_value(arguments, "cursor");
    bool polls = cli_value(arguments, "poll");
    struct order order = {.imsi = core_ue(arguments, arguments->operands[0]),
                          .as_json = cli_value(arguments, "json"),
                          .pcap_path = cli_value(arguments, "pcap")};

    if (!order.imsi)
        return EXIT_USAGE;
    if (polls && (duration || order.pcap_path))
        return cli_misuse(arguments, "--poll returns at once, so it takes no --pcap or --duration");
    if (cursor && !polls)
        return cli_misuse(arguments, "--cursor needs --poll");
    if (cursor && !trace_cursor_parse(cursor, &order.cursor))
        return cli_misuse(arguments, "--cursor takes what the poll before gave as the next");
    if (duration && !(duration_parse(duration, &order.duration_ms) && order.duration_ms))
        return cli_misuse(arguments, "--duration takes a time such as 30s or 5m");
    return core_with_store(arguments, polls ? poll_once : trace_live, &order);
}

const struct cli_command trace_commands[] = {
    {"trace", "IMSI", "Show a UE's call flow as it happens, and write a pcap", run_trace,
     CLI_OPTIONS(CLI_VALUE("pcap", "FILE", "Also write the messages there, for Wireshark"),
                 CLI_VALUE("duration", "TIME", "End after this long, such as 30s, not at Ctrl-C"),
                 CLI_FLAG("poll", "Start or renew the trace, print what it has, and return"),
                 CLI_VALUE("cursor", "TEXT", "With --poll: go on where the poll before ended"),
                 CLI_JSON, CLI_CONFIG),
     "The IMSI need not be attached, nor a subscriber. --json prints a line for each message.\n"
     "The pcap has NAS deciphered, and holds the UE's session keys: keep it private."},
    {0},
};
