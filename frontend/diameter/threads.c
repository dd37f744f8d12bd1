/*
 *     loop ──> outgoing ──> sender thread ──> the library ──> peers
 *     loop <── incoming <── each peer's thread, by a hook <──
 *
 * The library refuses a message with a mandatory AVP that its dictionary lacks. So the hook copies
 * each application's message as it comes, and leaves the library an empty envelope to dispatch.
 * A full `incoming` holds the peer's thread up; a full `outgoing` is the caller's to deal with.
 */
#include <stdatomic.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "common/base/counter.h"
#include "common/base/log.h"
#include "frontend/diameter/library.h"
#include "frontend/limits.h"

COUNTER(diameter_messages_malformed, "Diameter messages with bad lengths, which end a connection");

enum { ENVELOPE = 0xfffffe }; /* a command code for experiments (RFC 6733 11.2.1) */
enum { BATCH = 256, DECISIVE_SCORE = 1000 };

struct item {
    enum { MESSAGE, BOUNCE, FAILURE } kind;
    size_t peer;
    uint32_t end_to_end; /* of a bounce */
    uint8_t *data;       /* from malloc */
    size_t size;
};

static struct diameter_stack_setup owner;
static uint32_t patience_ms;
static struct fifo *incoming;
static struct fifo *outgoing;
static int bell;
static struct event *bell_rung;
static pthread_t sender;
static atomic_bool stopped;
static struct dict_object *destination_realm;
/* A request's datum in the library points at its peer's element. */
static char peer_marks[MAX_DIAMETER_PEERS];

static void item_free(struct item *item)
{
    free(item->data);
    free(item);
}

static void post(struct fifo *queue, struct item item)
{
    struct item *copy = memcpy(must_alloc(sizeof item), &item, sizeof item);

    if (stopped || fd_fifo_post(queue, &copy) != 0)
        item_free(copy);
    else if (queue == incoming)
        eventfd_write(bell, 1);
}

void threads_report_failure(void)
{
    post(incoming, (struct item){.kind = FAILURE});
}

static void on_bell(evutil_socket_t unused, short what, void *context)
{
    struct item *item;

    (void)unused, (void)what, (void)context;
    eventfd_read(bell, &(eventfd_t){0});
    for (unsigned i = 0; i < BATCH && fd_fifo_tryget(incoming, &item) == 0; i++) {
        if (item->kind == MESSAGE)
            owner.receive(owner.context, item->peer, (struct bytes){item->data, item->size});
        else if (item->kind == BOUNCE)
            owner.bounce(owner.context, item->peer, item->end_to_end);
        else
            owner.fail(owner.context);
        item_free(item);
    }
    if (fd_fifo_length(incoming))
        eventfd_write(bell, 1);
}

static struct msg_hdr *header_of(struct msg *message)
{
    struct msg_hdr *header;

    fd_msg_hdr(message, &header);
    return header;
}

static void make_envelope(struct msg *message)
{
    struct msg_hdr *header = header_of(message);
    union avp_value realm = {
        .os = {(uint8_t *)fd_g_config->cnf_diamrlm, fd_g_config->cnf_diamrlm_len}};
    struct avp *avp;

    while (fd_msg_browse(message, MSG_BRW_FIRST_CHILD, &avp, NULL) == 0 && avp)
        fd_msg_free(avp);
    header->msg_code = ENVELOPE;
    header->msg_flags &= CMD_FLAG_REQUEST;
    header->msg_appl = ((const struct fd_app *)fd_g_config->cnf_apps.next)->appid;
    if (header->msg_flags && fd_msg_avp_new(destination_realm, 0, &avp) == 0) {
        fd_msg_avp_setvalue(avp, &realm);
        fd_msg_avp_add(message, MSG_BRW_LAST_CHILD, avp);
    }
}

static void take_message(struct msg *message, struct peer_hdr *peer)
{
    struct item item = {MESSAGE, .peer = connections_index(peer)};
    struct msg *request = NULL;

    /* The hop-by-hop identifier has matched it to its request, whatever else it says. */
    if (!(header_of(message)->msg_flags & CMD_FLAG_REQUEST) &&
        fd_msg_answ_getq(message, &request) == 0 && request)
        header_of(message)->msg_eteid = header_of(request)->msg_eteid;
    if (item.peer != NO_PEER && fd_peer_get_state(peer) != STATE_WAITCEA &&
        fd_msg_bufferize(message, &item.data, &item.size) == 0)
        post(incoming, item);
    make_envelope(message);
}

/* With another version, the library drops it and closes the connection. */
static void screen(const struct fd_cnx_rcvdata *received)
{
    if (diameter_is_well_framed((struct bytes){received->buffer, received->length}))
        return;
    counter_add(&diameter_messages_malformed, 1);
    if (received->length)
        received->buffer[0] = 0;
}

/* It takes every hook about messages: for one that nobody takes, the library dumps the message. */
static void on_message(enum fd_hook_type type, struct msg *message, struct peer_hdr *peer,
                       void *other, struct fd_hook_permsgdata *data, void *context)
{
    (void)data, (void)context;
    if (type == HOOK_DATA_RECEIVED)
        screen(other);
    else if (type == HOOK_MESSAGE_RECEIVED && peer && fd_msg_is_routable(message))
        take_message(message, peer);
    else if (type == HOOK_MESSAGE_DROPPED)
        log_debug("freeDiameter has dropped a message: %s", (const char *)other);
}

static void discard(struct msg **message)
{
    fd_msg_free(*message);
    *message = NULL;
}

static int on_envelope(struct msg **message, struct avp *avp, struct session *session,
                       void *context, enum disp_action *action)
{
    (void)avp, (void)session, (void)context;
    *action = DISP_ACT_CONT;
    discard(message);
    return 0;
}

/* An answer that is no envelope is the library's own: it could not deliver the request. */
static void on_answer(void *mark, struct msg **answer)
{
    const struct msg_hdr *header = header_of(*answer);

    if (header->msg_code != ENVELOPE)
        post(incoming,
             (struct item){BOUNCE, (char *)mark - peer_marks, .end_to_end = header->msg_eteid});
    discard(answer);
}

static void on_silence(void *mark, DiamId_t peer, size_t size, struct msg **request)
{
    (void)mark, (void)peer, (void)size;
    discard(request);
}

static int on_routing(void *context, struct msg **request, struct fd_list *candidates)
{
    void *mark;

    (void)context;
    fd_msg_anscb_get(*request, NULL, NULL, &mark);
    for (struct fd_list *item = candidates->next; item != candidates; item = item->next) {
        struct rtd_candidate *candidate = (struct rtd_candidate *)item;
        bool chosen = mark && connections_is_named((char *)mark - peer_marks, candidate->diamid);

        candidate->score += chosen ? DECISIVE_SCORE : -DECISIVE_SCORE;
    }
    return 0;
}

static int send_request(struct msg **request, size_t peer)
{
    struct timespec deadline;

    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += patience_ms / 1000 + 1;
    return fd_msg_send_timeout(request, on_answer, &peer_marks[peer], on_silence, &deadline);
}

/* The library sends an answer to where its request came from, so it is given one. */
static int send_answer(struct msg **answer, size_t peer)
{
    struct msg *request;
    int error = fd_msg_new(NULL, 0, &request);

    if (error)
        return error;
    header_of(request)->msg_flags = CMD_FLAG_REQUEST;
    header_of(request)->msg_hbhid = header_of(*answer)->msg_hbhid;
    fd_msg_answ_associate(*answer, request);
    return connections_set_source(request, peer) ?: fd_msg_send(answer, NULL, NULL);
}

/* The library's own queues are short, and block whoever posts to them. */
static void *send_all(void *unused)
{
    for (struct item *item; fd_fifo_get(outgoing, &item) == 0; item_free(item)) {
        struct msg *message = NULL;

        if (item->kind != MESSAGE) {
            item_free(item);
            break;
        }
        if (fd_msg_parse_buffer(&item->data, item->size, &message) != 0)
            continue;
        if ((header_of(message)->msg_flags & CMD_FLAG_REQUEST ? send_request : send_answer)(
                &message, item->peer) != 0)
            discard(&message);
    }
    return unused;
}

bool diameter_stack_send(size_t peer, struct bytes message)
{
    if (fd_fifo_length(outgoing) >= MAX_DIAMETER_QUEUE)
        return false;
    post(outgoing,
         (struct item){MESSAGE, peer, .size = message.size,
                       .data = memcpy(must_alloc(message.size), message.data, message.size)});
    return true;
}

static int define_envelope(struct dictionary *dictionary)
{
    struct dict_cmd_data request = {ENVELOPE, library_text("Envelope-Request"), CMD_FLAG_REQUEST,
                                    CMD_FLAG_REQUEST};
    struct dict_cmd_data answer = {ENVELOPE, library_text("Envelope-Answer"), CMD_FLAG_REQUEST, 0};

    return fd_dict_new(dictionary, DICT_COMMAND, &request, NULL, NULL)
               ?: fd_dict_new(dictionary, DICT_COMMAND, &answer, NULL, NULL)
               ?: fd_dict_search(dictionary, DICT_AVP, AVP_BY_NAME, "Destination-Realm",
                                 &destination_realm, ENOENT);
}

int threads_prepare(const struct diameter_stack_setup *setup)
{
    static struct fd_hook_hdl *hook;
    const uint32_t hooks = (1 << HOOK_PEER_CONNECT_FAILED) - 1;

    owner = *setup;
    /* A late answer still counts while the next peer is being tried. */
    patience_ms = 2 * setup->config->diameter.answer_ms;
    bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (bell < 0)
        return errno;
    bell_rung = event_new(setup->loop, bell, EV_READ | EV_PERSIST, on_bell, NULL);
    event_add(bell_rung, NULL);
    return fd_fifo_new(&incoming, MAX_DIAMETER_QUEUE)
               ?: fd_fifo_new(&outgoing, 0)
               ?: define_envelope(fd_g_config->cnf_dict)
               ?: fd_hook_register(hooks, on_message, NULL, NULL, &hook)
               ?: fd_disp_register(on_envelope, DISP_HOW_ANY, NULL, NULL, NULL)
               ?: fd_rt_out_register(on_routing, NULL, 0, NULL)
               ?: pthread_create(&sender, NULL, send_all, NULL);
}

/* The sender has a moment for the last answers. It must not outlive the library's queues. */
void threads_stop(void)
{
    struct timespec deadline;

    post(outgoing, (struct item){.kind = FAILURE});
    stopped = true;
    event_free(bell_rung);
    for (struct item *item; fd_fifo_tryget(incoming, &item) == 0;)
        item_free(item);
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec++;
    if (pthread_timedjoin_np(sender, NULL, &deadline) != 0) {
        pthread_cancel(sender);
        pthread_join(sender, NULL);
    }
}
