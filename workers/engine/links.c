#include "workers/engine/links.h"

#include <stdio.h>
#include <stdlib.h>

/* A frontend polls several times a second, and TCP may never tell that its machine has gone. */
enum { SILENT_SECONDS = 10 };

/*
 * The events of a frame need from one to three calls to the store, one after another. Their results
 * leave together all the same, since a frame costs as much as several steps. That waits for work in
 * hand and not for more to come, and no longer than this if some event is held up.
 */
enum { MOST_GATHERED = 64, GATHER_PATIENCE_MS = 10 };

struct frontend_link {
    struct links *links;
    uint8_t mme_code;
    char url[BUS_URL_SIZE];
    struct bus *bus;       /* NULL if the URL cannot be dialled */
    struct bus_link *link; /* while it is up */
    unsigned silent_seconds;
    bool dismissed;
    size_t results_awaited; /* before those that are ready leave */
    struct event *patience;
};

static void stop_gathering(struct frontend_link *frontend)
{
    frontend->results_awaited = 0;
    event_del(frontend->patience);
    if (frontend->link)
        bus_gather(frontend->link, false);
}

static void on_patience_over(evutil_socket_t unused, short what, void *frontend)
{
    (void)unused, (void)what;
    stop_gathering(frontend);
}

static void say_leaving(struct frontend_link *frontend)
{
    uint8_t space[16];
    struct writer outputs = WRITER_OF(space);

    output_write(&outputs, &(struct output){.kind = OUTPUT_LEAVING});
    bus_send_result(frontend->link, &(struct frame_header){.frontend = frontend->link->peer},
                    &(struct result){.sequence = SEQUENCE_NUDGE, .outputs = written(&outputs)});
}

/* Another MME may have taken the address over. It has a link of its own. */
static void on_up(void *context, struct bus_link *link)
{
    struct frontend_link *frontend = context;

    if (incarnation_mme_code(link->peer) != frontend->mme_code)
        return;
    frontend->link = link;
    frontend->dismissed = false;
    frontend->silent_seconds = 0;
    if (frontend->links->leaving)
        say_leaving(frontend);
    node_refresh(frontend->links->node);
}

static void on_down(void *context, struct bus_link *link)
{
    struct frontend_link *frontend = context;

    (void)link;
    frontend->link = NULL;
    stop_gathering(frontend);
    node_refresh(frontend->links->node);
}

static void look_over(struct frontend_link *frontend, struct reader events)
{
    size_t count = 0;

    for (struct event_item event; event_read(&events, &event); count++)
        frontend->dismissed |= frontend->links->leaving && event.kind == EVENT_POLL &&
                               event.argument == POLL_DISMISSAL;
    if (frontend->results_awaited || count < 2)
        return;
    frontend->results_awaited = min_u64(count, MOST_GATHERED);
    bus_gather(frontend->link, true);
    evtimer_add(frontend->patience, &(struct timeval){.tv_usec = GATHER_PATIENCE_MS * 1000L});
}

static void on_events(void *context, struct bus_link *link, const struct frame_header *header,
                      struct reader *events)
{
    struct frontend_link *frontend = context;

    if (link != frontend->link)
        return;
    frontend->silent_seconds = 0;
    look_over(frontend, *events);
    engine_receive(frontend->links->engine, header, events);
}

static void hang_up(struct frontend_link *frontend)
{
    if (frontend->bus)
        bus_close(frontend->bus);
    frontend->bus = NULL;
    frontend->link = NULL;
    frontend->silent_seconds = 0;
    stop_gathering(frontend);
}

static void dial(struct frontend_link *frontend)
{
    const struct links *links = frontend->links;

    hang_up(frontend);
    frontend->bus = bus_dial(&(struct bus_setup){.loop = links->node->loop,
                                                 .url = frontend->url,
                                                 .handlers = {on_up, on_down, on_events},
                                                 .context = frontend,
                                                 .id = links->node->id,
                                                 .secret = links->config->secret,
                                                 .tls = &links->config->bus_tls});
}

static void forget(struct frontend_link **place)
{
    if (!*place)
        return;
    hang_up(*place);
    event_free((*place)->patience);
    free(*place);
    *place = NULL;
}

static void follow(struct links *links, const struct pool_member *member, const char *url)
{
    uint8_t mme_code = incarnation_mme_code(member->incarnation);
    struct frontend_link **place = &links->by_mme_code[mme_code];
    uint64_t linked = *place && (*place)->link ? (*place)->link->peer : member->incarnation;

    if (linked > member->incarnation) /* the view is behind */
        return;
    if (member->dead || linked < member->incarnation ||
        (*place && url[0] && strcmp(url, (*place)->url) != 0))
        forget(place);
    if (member->dead || *place || !url[0])
        return;
    *place = must_alloc(sizeof **place);
    **place = (struct frontend_link){.links = links, .mme_code = mme_code};
    (*place)->patience = evtimer_new(links->node->loop, on_patience_over, *place);
    snprintf((*place)->url, sizeof(*place)->url, "%s", url);
    dial(*place);
}

void links_follow(struct links *links, const struct pool_view *view)
{
    for (size_t i = 0; i < view->pool.count; i++)
        follow(links, &view->pool.members[i], view->reports[i].bus);
}

void links_tick(struct links *links)
{
    FOR_EACH (place, links->by_mme_code) {
        if (!*place || ++(*place)->silent_seconds < SILENT_SECONDS)
            continue;
        if ((*place)->bus)
            log_warning("MME %u does not answer at %s; dialling again", (*place)->mme_code,
                        (*place)->url);
        dial(*place);
    }
}

void links_close(struct links *links)
{
    FOR_EACH (place, links->by_mme_code)
        forget(place);
}

void links_answer(struct links *links, const struct frame_header *origin,
                  const struct result *result)
{
    struct frontend_link *frontend = links->by_mme_code[incarnation_mme_code(origin->frontend)];

    if (!frontend || !frontend->link || frontend->link->peer != origin->frontend)
        return;
    bus_send_result(frontend->link, origin, result);
    if (frontend->results_awaited && result->sequence != SEQUENCE_NUDGE &&
        --frontend->results_awaited == 0)
        stop_gathering(frontend);
}

void links_leave(struct links *links)
{
    links->leaving = true;
    FOR_EACH (place, links->by_mme_code)
        if (*place && (*place)->link)
            say_leaving(*place);
}

size_t links_count(const struct links *links)
{
    size_t count = 0;

    FOR_EACH (place, links->by_mme_code)
        count += *place && (*place)->link && !(*place)->dismissed;
    return count;
}
