/* A peer that must die is this program again, started with SCTP_TEST_PEER set. */
#include "support/sctp_sides.h"

#include "common/base/netlink.h"

#include <linux/capability.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

struct event_base *loop;
struct side server, client;
struct sctp_error sctp_failure;
uint8_t filler[SOCKET_BUFFER_SIZE];
static bool isolated;

uint64_t digest_after(uint64_t digest, struct bytes payload)
{
    return hash_u64(digest ^ bytes_hash(payload));
}

static void on_up(void *context, struct sctp_association *association)
{
    struct side *side = context;

    assert_null(association->owner);
    association->owner = side;
    side->ups++;
    side->newest = association;
}

static void on_down(void *context, struct sctp_association *association, const char *reason)
{
    struct side *side = context;

    assert_int_equal(sctp_association_send(association, 0, PPID, hex("00")), SCTP_SEND_NOT_UP);
    side->downs++;
    side->reason = reason;
}

static void on_message(void *context, struct sctp_association *association,
                       const struct sctp_message *message)
{
    struct side *side = context;

    assert_ptr_equal(association->owner, side);
    side->messages++;
    side->last = *message;
    side->digest = digest_after(side->digest, message->payload);
    if (side->echoes)
        sctp_association_send(association, message->stream, message->ppid, message->payload);
    if (side->aborts)
        sctp_association_abort(association);
}

static void on_too_big(void *context, struct sctp_association *association, uint16_t stream)
{
    struct side *side = context;

    (void)association, (void)stream;
    side->too_bigs++;
}

struct sctp_setup setup_of(struct side *side)
{
    return (struct sctp_setup){
        loop, SCTP_CHOOSE_AUTO, {on_up, on_down, on_message, on_too_big}, side};
}

struct ip_address ip_of(const char *text)
{
    struct ip_address address;

    assert_true(ip_parse(text, &address));
    return address;
}

void turn_loop(void)
{
    event_base_loopexit(loop, &(struct timeval){.tv_usec = 2000});
    event_base_dispatch(loop);
}

bool listen_on(struct side *side, const char *text)
{
    struct sctp_setup setup = setup_of(side);
    struct ip_address address = ip_of(text);

    side->endpoint = sctp_endpoint_listen(&setup, &address, PORT, &sctp_failure);
    return side->endpoint;
}

struct sctp_association *connect_to(const char *text, uint16_t port)
{
    struct ip_address address = ip_of(text);

    return sctp_endpoint_connect(client.endpoint, NULL, &address, port, &sctp_failure);
}

void send_filler(struct sctp_association *association, size_t size)
{
    assert_int_equal(sctp_association_send(association, 1, PPID, (struct bytes){filler, size}),
                     SCTP_SEND_QUEUED);
}

static void close_sides(void)
{
    sctp_endpoint_close(client.endpoint);
    sctp_endpoint_close(server.endpoint);
    client = server = (struct side){0};
}

/* Before main, since a process with threads cannot enter a user namespace. */
__attribute__((constructor)) static void enter_namespace(void)
{
    loop = event_base_new();
    for (size_t i = 0; i < sizeof filler; i++)
        filler[i] = (uint8_t)(i % 251);
    if (getenv("SCTP_TEST_PEER")) {
        server.echoes = true;
        if (listen_on(&server, "127.0.0.1") && write(STDOUT_FILENO, "!", 1) == 1)
            event_base_dispatch(loop);
        _exit(1);
    }
    isolated = (unshare(CLONE_NEWNET) == 0 || unshare(CLONE_NEWUSER | CLONE_NEWNET) == 0) &&
               netlink_link_up("lo", 0);
}

void begin_sides(const char *address)
{
    struct sctp_setup setup = setup_of(&client);

    if (!isolated) {
        print_message("this user may not make a network namespace\n");
        skip();
    }
    close_sides();
    client.endpoint = sctp_endpoint_client(&setup, &sctp_failure);
    assert_non_null(client.endpoint);
    if (address)
        assert_true(listen_on(&server, address));
}

void begin_connected(const char *address)
{
    begin_sides(address);
    assert_non_null(connect_to(address, PORT));
    RUN_UNTIL(client.ups && server.ups);
}

bool on_usrsctp(void)
{
    return strcmp(sctp_endpoint_backend(client.endpoint), "usrsctp") == 0;
}

pid_t start_peer(void)
{
    int ready[2];
    char sign;

    assert_int_equal(pipe(ready), 0);

    pid_t pid = fork();

    if (pid == 0) {
        /* Ambient capabilities outlive the exec, for a user who is not root. */
        struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};
        struct __user_cap_data_struct sets[2] = {0};

        syscall(SYS_capget, &header, sets);
        sets[0].inheritable = 1 << CAP_NET_RAW;
        syscall(SYS_capset, &header, sets);
        prctl(PR_CAP_AMBIENT, PR_CAP_AMBIENT_RAISE, CAP_NET_RAW, 0, 0);
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        dup2(ready[1], STDOUT_FILENO);
        execle("/proc/self/exe", "peer", NULL, (const char *[]){"SCTP_TEST_PEER=1", NULL});
        _exit(1);
    }
    close(ready[1]);
    assert_int_equal(read(ready[0], &sign, 1), 1);
    close(ready[0]);
    return pid;
}

void kill_peer(pid_t pid)
{
    assert_int_equal(kill(pid, SIGKILL), 0);
    assert_int_equal(waitpid(pid, NULL, 0), pid);
}
