/* Chooses a back end, and at the end of each turn of the loop serves the associations due. */
#include "common/base/clock.h"
#include "frontend/sctp/address.h"
#include "frontend/sctp/backend.h"

#include <errno.h>
#include <linux/sockios.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

bool sctp_fail(struct sctp_error *error, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
    return false;
}

bool sctp_fail_to_bind(struct sctp_error *error, const struct ip_address *address, uint16_t port)
{
    int cause = errno;
    struct label ip = ip_text(address);

    if (cause == EADDRINUSE)
        return sctp_fail(error, "another process has port %u on %s", port, ip.text);
    if (cause == EADDRNOTAVAIL)
        return sctp_fail(error, "%s is not an address of this machine", ip.text);
    return sctp_fail(error, "cannot use port %u on %s: %s", port, ip.text, strerror(cause));
}

/* Asking loads the module, if there is one. */
static bool kernel_offers_sctp(void)
{
    int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, IPPROTO_SCTP);

    if (fd >= 0)
        close(fd);
    return fd >= 0;
}

static const struct sctp_backend *choose_backend(enum sctp_choice choice, struct sctp_error *error)
{
    if (choice != SCTP_CHOOSE_USRSCTP && kernel_offers_sctp())
        return &sctp_kernel_backend;
    if (choice == SCTP_CHOOSE_KERNEL)
        sctp_fail(error, "this kernel has no SCTP: load its sctp module, or choose usrsctp");
    else if (access("/proc/net/sctp", F_OK) == 0)
        sctp_fail(error, "this kernel has SCTP and would abort usrsctp's associations: use it");
    else
        return &sctp_usrsctp_backend;
    return NULL;
}

static void end_turn(evutil_socket_t fd, short what, void *context)
{
    struct sctp_endpoint *endpoint = context;
    struct association *association;

    (void)fd, (void)what;
    while ((association = TAILQ_FIRST(&endpoint->due))) {
        TAILQ_REMOVE(&endpoint->due, association, in_due);
        association->is_due = false;
        sctp_association_serve(association);
    }
    if (endpoint->backend->flush)
        endpoint->backend->flush(endpoint);
}

void sctp_endpoint_wake(struct sctp_endpoint *endpoint)
{
    event_active(endpoint->end_of_turn, 0, 0);
}

static struct sctp_endpoint *open_endpoint(const struct sctp_setup *setup,
                                           const struct ip_address *address, uint16_t port,
                                           struct sctp_error *error)
{
    const struct sctp_backend *backend = choose_backend(setup->choice, error);

    if (!backend)
        return NULL;

    struct sctp_endpoint *endpoint = must_alloc(sizeof *endpoint);

    endpoint->setup = *setup;
    endpoint->backend = backend;
    endpoint->listens = address;
    endpoint->address = address ? *address : (struct ip_address){0};
    endpoint->port = port;
    endpoint->end_of_turn = event_new(setup->loop, -1, 0, end_turn, endpoint);
    TAILQ_INIT(&endpoint->due);
    if (backend->open(endpoint, address, port, error))
        return endpoint;
    sctp_endpoint_close(endpoint);
    return NULL;
}

struct sctp_endpoint *sctp_endpoint_listen(const struct sctp_setup *setup,
                                           const struct ip_address *address, uint16_t port,
                                           struct sctp_error *error)
{
    if (address->size && port)
        return open_endpoint(setup, address, port, error);
    sctp_fail(error, "an SCTP listener needs an address and a port");
    return NULL;
}

struct sctp_endpoint *sctp_endpoint_client(const struct sctp_setup *setup, struct sctp_error *error)
{
    return open_endpoint(setup, NULL, 0, error);
}

bool sctp_endpoint_add_addresses(struct sctp_endpoint *endpoint, const struct address_list *extra,
                                 struct sctp_error *error)
{
    endpoint->extra = *extra;
    return !extra->count || !endpoint->listens || endpoint->backend->add_addresses(endpoint, error);
}

/* Checks `local`, or picks it, by connecting a UDP socket. That sends nothing. */
static bool find_source(const struct ip_address *local, const struct ip_address *peer,
                        uint16_t port, struct ip_address *source, struct sctp_error *error)
{
    union socket_address address = socket_address_of(peer, port);
    socklen_t size = sizeof address;
    int fd = socket(family_of(peer), SOCK_DGRAM | SOCK_CLOEXEC, 0);
    bool found = fd >= 0;

    if (found && local && !bind_to(fd, local, 0))
        found = sctp_fail_to_bind(error, local, 0);
    else if (!found || connect(fd, &address.any, size) || getsockname(fd, &address.any, &size))
        found = sctp_fail(error, "cannot reach %s: %s", ip_text(peer).text, strerror(errno));
    if (fd >= 0)
        close(fd);
    *source = socket_address_ip(&address);
    return found;
}

struct sctp_association *sctp_endpoint_connect(struct sctp_endpoint *client,
                                               const struct ip_address *local,
                                               const struct ip_address *peer, uint16_t port,
                                               struct sctp_error *error)
{
    struct ip_address source;

    if (client->listens || !peer->size || !port || (local && local->size != peer->size)) {
        sctp_fail(error, "connecting needs a client endpoint, a port, and addresses of one family");
        return NULL;
    }
    if (!find_source(local, peer, port, &source, error))
        return NULL;

    struct association *association = sctp_association_new(client, peer, port);

    if (!association) {
        sctp_fail(error, "an endpoint can make %d associations at most", SCTP_CONNECT_LIMIT);
        return NULL;
    }
    if (!client->backend->connect(association, &source, error)) {
        sctp_association_free(association);
        return NULL;
    }
    association->known = true;
    return &association->visible;
}

const char *sctp_endpoint_backend(const struct sctp_endpoint *endpoint)
{
    return endpoint->backend->name;
}

uint32_t sctp_socket_wait_ms(int fd)
{
    struct timeval stamp;

    if (ioctl(fd, SIOCGSTAMP, &stamp) != 0)
        return 0;

    uint64_t arrived = (uint64_t)stamp.tv_sec * 1000 + (uint64_t)stamp.tv_usec / 1000;

    return (uint32_t)(max_u64(wall_ms(), arrived) - arrived);
}

uint32_t sctp_endpoint_wait_ms(const struct sctp_endpoint *endpoint)
{
    return endpoint->wait_ms;
}

void sctp_endpoint_close(struct sctp_endpoint *endpoint)
{
    if (!endpoint)
        return;
    while (!LIST_EMPTY(&endpoint->all))
        sctp_association_free(LIST_FIRST(&endpoint->all));
    endpoint->backend->close(endpoint);
    event_free(endpoint->end_of_turn);
    free(endpoint);
}
