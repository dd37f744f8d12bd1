/* Usrsctp runs on the caller's thread, with the caller's packets (AF_CONN), checksums and clock. */
#include "frontend/sctp/stack.h"

#include "common/base/clock.h"
#include "common/base/map.h"
#include "frontend/sctp/backend.h"
#include "frontend/sctp/packet.h"

#include <signal.h>

enum { LEAST_CLOCK_STEP_MS = 10, MOST_CLOCK_STEP_MS = 50, QUEUED_CHUNK_LIMIT = 4096 };

/* Its address also serves as usrsctp's one network address. */
static struct {
    bool started;
    uint64_t clock_ms;
    size_t associations; /* of all sockets */
    uint16_t last_port;
    struct map sockets; /* by port */
} stack;

static int output(void *address, void *packet, size_t size, uint8_t tos, uint8_t dont_fragment)
{
    const struct stack_socket *socket =
        map_get(&stack.sockets, packet_field(packet, PACKET_SOURCE_PORT, 2));

    (void)address, (void)tos, (void)dont_fragment;
    if (socket)
        socket->sender(socket->context, (struct bytes){packet, size});
    return 0;
}

static void start(void)
{
    sigset_t all;
    sigset_t before;

    /* Even this mode starts one thread. It sleeps for ever, and must not catch our signals. */
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    usrsctp_init_nothreads(0, output, NULL);
    pthread_sigmask(SIG_SETMASK, &before, NULL);

    usrsctp_enable_crc32c_offload();
    usrsctp_sysctl_set_sctp_auto_asconf(0);
    usrsctp_sysctl_set_sctp_asconf_enable(0);
    usrsctp_sysctl_set_sctp_auth_enable(0);
    usrsctp_sysctl_set_sctp_ecn_enable(0);
    usrsctp_sysctl_set_sctp_pr_enable(0);
    usrsctp_sysctl_set_sctp_reconfig_enable(0);
    usrsctp_sysctl_set_sctp_sendspace(SOCKET_BUFFER_SIZE);
    usrsctp_sysctl_set_sctp_recvspace(SOCKET_BUFFER_SIZE);
    usrsctp_sysctl_set_sctp_max_chunks_on_queue(QUEUED_CHUNK_LIMIT);
    usrsctp_sysctl_set_sctp_delayed_sack_time_default(SACK_DELAY_MS);
    usrsctp_register_address(&stack);
    stack.clock_ms = monotonic_ms();
    stack.started = true;
}

#define SET_OPTION(socket, name, type, ...) \
    (usrsctp_setsockopt(socket, IPPROTO_SCTP, name, &(type){__VA_ARGS__}, sizeof(type)) == 0)

/* Interleave level 1: a message that arrives in parts holds up only its own association. */
static bool configure(struct socket *socket)
{
    return usrsctp_set_non_blocking(socket, 1) == 0 && SET_OPTION(socket, SCTP_NODELAY, int, 1) &&
           SET_OPTION(socket, SCTP_RECVRCVINFO, int, 1) &&
           SET_OPTION(socket, SCTP_FRAGMENT_INTERLEAVE, int, 1) &&
           SET_OPTION(socket, SCTP_EVENT, struct sctp_event, .se_type = SCTP_ASSOC_CHANGE,
                      .se_on = 1) &&
           SET_OPTION(socket, SCTP_INITMSG, struct sctp_initmsg, SCTP_OFFERED_STREAMS,
                      SCTP_OFFERED_STREAMS, INIT_ATTEMPTS, TIMEOUT_MAX_MS) &&
           SET_OPTION(socket, SCTP_RTOINFO, struct sctp_rtoinfo, .srto_initial = TIMEOUT_MIN_MS,
                      .srto_max = TIMEOUT_MAX_MS, .srto_min = TIMEOUT_MIN_MS) &&
           SET_OPTION(socket, SCTP_ASSOCINFO, struct sctp_assocparams,
                      .sasoc_asocmaxrxt = RETRANSMISSION_LIMIT) &&
           SET_OPTION(socket, SCTP_PEER_ADDR_PARAMS, struct sctp_paddrparams,
                      .spp_hbinterval = HEARTBEAT_INTERVAL_MS,
                      .spp_pathmaxrxt = RETRANSMISSION_LIMIT,
                      .spp_pathmtu = PACKET_MTU - PACKET_HEADER_SIZE,
                      .spp_flags = SPP_HB_ENABLE | SPP_PMTUD_DISABLE);
}

struct sockaddr_conn stack_address(uint16_t port)
{
    return (struct sockaddr_conn){
        .sconn_family = AF_CONN, .sconn_port = htons(port), .sconn_addr = &stack};
}

bool stack_open(struct stack_socket *socket, bool listens)
{
    if (!stack.started)
        start();
    do
        socket->port = ++stack.last_port;
    while (!socket->port || map_get(&stack.sockets, socket->port));
    map_put(&stack.sockets, socket->port, socket);
    socket->socket = usrsctp_socket(AF_CONN, SOCK_SEQPACKET, IPPROTO_SCTP, NULL, NULL, 0, NULL);

    struct sockaddr_conn address = stack_address(socket->port);

    return socket->socket && configure(socket->socket) &&
           usrsctp_bind(socket->socket, (struct sockaddr *)&address, sizeof address) == 0 &&
           (!listens || usrsctp_listen(socket->socket, 1) == 0);
}

void stack_close(struct stack_socket *socket)
{
    struct linger abort = {.l_onoff = 1};

    if (socket->socket) {
        usrsctp_setsockopt(socket->socket, SOL_SOCKET, SO_LINGER, &abort, sizeof abort);
        usrsctp_close(socket->socket);
    }
    stack_count_associations(socket, 0);
    map_remove(&stack.sockets, socket->port);
}

/* Each run walks every timer, so runs are spaced, and more so with many associations. */
void stack_advance_clock(void)
{
    uint64_t elapsed = monotonic_ms() - stack.clock_ms;

    if (elapsed < min_u64(LEAST_CLOCK_STEP_MS + stack.associations / 16, MOST_CLOCK_STEP_MS))
        return;
    stack.clock_ms += elapsed;
    usrsctp_handle_timers((uint32_t)min_u64(elapsed, INT32_MAX / 2));
}

void stack_count_associations(struct stack_socket *socket, size_t count)
{
    stack.associations += count - socket->associations;
    socket->associations = count;
}

void stack_set_heartbeat(struct stack_socket *socket, uint32_t association, uint32_t interval_ms)
{
    (void)SET_OPTION(socket->socket, SCTP_PEER_ADDR_PARAMS, struct sctp_paddrparams,
                     .spp_assoc_id = association, .spp_hbinterval = interval_ms,
                     .spp_flags = SPP_HB_ENABLE);
}

void stack_input(const uint8_t *packet, size_t size)
{
    usrsctp_conninput(&stack, packet, size, 0);
}

void stack_cork(struct stack_socket *socket, bool corked)
{
    (void)SET_OPTION(socket->socket, SCTP_NODELAY, int, !corked);
}
