/*
 * c-ares begins every query at the first of its servers. So there is a channel for each resolver,
 * with that one first and the others behind it, and queries go where the last answer came from.
 */
#include "workers/dns/resolver.h"

#include <ares.h>
#include <arpa/nameser.h>
#include <stdlib.h>

#include "common/base/counter.h"
#include "common/base/log.h"
#include "common/base/map.h"

COUNTER(dns_queries, "DNS queries, not counting retransmissions");
COUNTER(dns_queries_failed, "DNS queries that no resolver answered usefully");

/* c-ares doubles the wait in each round through the servers. */
enum { FIRST_WAIT_MS = 200, ROUNDS = 4, CHECK_MS = 25, EDNS_SIZE = 1232 };

struct channel {
    struct resolver *resolver;
    ares_channel ares;
};

struct resolver {
    struct event_base *loop;
    struct map sockets;  /* their events, by descriptor */
    struct event *check; /* for timeouts, while queries are under way */
    size_t queries;
    size_t count;
    size_t preferred;
    struct channel channels[MAX_RESOLVERS];
};

struct query {
    struct resolver *resolver;
    size_t first;
    dns_done *done;
    void *context;
};

static void on_socket(evutil_socket_t descriptor, short what, void *context)
{
    ares_process_fd(((struct channel *)context)->ares,
                    what & EV_READ ? descriptor : ARES_SOCKET_BAD,
                    what & EV_WRITE ? descriptor : ARES_SOCKET_BAD);
}

static void watch_socket(void *context, ares_socket_t descriptor, int readable, int writable)
{
    struct resolver *resolver = ((struct channel *)context)->resolver;
    struct event *event = map_remove(&resolver->sockets, descriptor);
    short what = (short)((readable ? EV_READ : 0) | (writable ? EV_WRITE : 0) | EV_PERSIST);

    if (event)
        event_free(event);
    if (!readable && !writable)
        return;
    event = event_new(resolver->loop, descriptor, what, on_socket, context);
    event_add(event, NULL);
    map_put(&resolver->sockets, descriptor, event);
}

static void on_check(evutil_socket_t unused, short what, void *context)
{
    struct resolver *resolver = context;

    (void)unused, (void)what;
    for (size_t i = 0; i < resolver->count; i++)
        ares_process_fd(resolver->channels[i].ares, ARES_SOCKET_BAD, ARES_SOCKET_BAD);
    if (!resolver->queries)
        event_del(resolver->check);
}

static int set_servers(ares_channel ares, const struct selection_config *config, size_t first)
{
    struct ares_addr_port_node servers[MAX_RESOLVERS] = {0};

    for (size_t i = 0; i < config->resolver_count; i++) {
        const struct endpoint *server = &config->resolvers[(first + i) % config->resolver_count];

        servers[i].next = i + 1 < config->resolver_count ? &servers[i + 1] : NULL;
        servers[i].family = server->address.size == IPV4_SIZE ? AF_INET : AF_INET6;
        servers[i].udp_port = servers[i].tcp_port = server->port;
        memcpy(&servers[i].addr, server->address.octets, server->address.size);
    }
    return ares_set_servers_ports(ares, servers);
}

static int add_channel(struct resolver *resolver, const struct selection_config *config)
{
    static char no_file[] = "/dev/null";
    struct channel *channel = &resolver->channels[resolver->count];
    struct ares_options options = {.flags = ARES_FLAG_EDNS,
                                   .ednspsz = EDNS_SIZE,
                                   .timeout = FIRST_WAIT_MS,
                                   .tries = ROUNDS,
                                   .resolvconf_path = no_file,
                                   .sock_state_cb = watch_socket,
                                   .sock_state_cb_data = channel};
    int status =
        ares_init_options(&channel->ares, &options,
                          ARES_OPT_FLAGS | ARES_OPT_EDNSPSZ | ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES |
                              ARES_OPT_RESOLVCONF | ARES_OPT_NOROTATE | ARES_OPT_SOCK_STATE_CB);

    channel->resolver = resolver;
    return status == ARES_SUCCESS ? set_servers(channel->ares, config, resolver->count++) : status;
}

struct resolver *resolver_open(struct event_base *loop, const struct selection_config *config)
{
    struct resolver *resolver = must_alloc(sizeof *resolver);
    int status = ares_library_init(ARES_LIB_INIT_ALL);

    resolver->loop = loop;
    resolver->check = event_new(loop, -1, EV_PERSIST, on_check, resolver);
    while (status == ARES_SUCCESS && resolver->count < config->resolver_count)
        status = add_channel(resolver, config);
    if (status == ARES_SUCCESS)
        return resolver;
    log_error("cannot set up DNS: %s", ares_strerror(status));
    resolver_close(resolver);
    return NULL;
}

void resolver_close(struct resolver *resolver)
{
    for (size_t i = 0; i < resolver->count; i++)
        ares_destroy(resolver->channels[i].ares);
    ares_library_cleanup();
    event_free(resolver->check);
    map_free(&resolver->sockets);
    free(resolver);
}

static void answered(void *context, int status, int timeouts, unsigned char *message, int size)
{
    struct query query = *(struct query *)context;
    enum dns_outcome outcome = DNS_FAILED;

    free(context);
    query.resolver->queries--;
    if (status == ARES_SUCCESS)
        outcome = DNS_ANSWERED;
    else if (status == ARES_ENODATA || status == ARES_ENOTFOUND)
        outcome = DNS_NO_RECORDS;
    if (outcome == DNS_FAILED)
        dns_queries_failed.value++;
    else if (timeouts)
        query.resolver->preferred = (query.first + timeouts) % query.resolver->count;
    query.done(query.context, outcome, (struct bytes){message, message ? size : 0});
}

void resolver_ask(struct resolver *resolver, const char *name, int type, dns_done *done,
                  void *context)
{
    struct query *query = must_alloc(sizeof *query);

    *query = (struct query){resolver, resolver->preferred, done, context};
    dns_queries.value++;
    resolver->queries++;
    if (!evtimer_pending(resolver->check, NULL))
        event_add(resolver->check, &(struct timeval){.tv_usec = CHECK_MS * 1000L});
    ares_query(resolver->channels[query->first].ares, name, ns_c_in, type, answered, query);
}

/* RFC 1035 4.1.4: labels, up to an empty one or a pointer. */
static void skip_name(struct reader *reader)
{
    for (uint8_t length; (length = read_u8(reader));) {
        if (length >= NS_CMPRSFLGS) {
            read_u8(reader);
            return;
        }
        read_bytes(reader, length);
    }
}

/* c-ares does not give that of a NAPTR or SRV record. */
uint32_t dns_message_ttl(struct bytes message)
{
    struct reader reader = reader_of(message);
    struct reader header = read_nested(&reader, NS_HFIXEDSZ);
    uint32_t least = UINT32_MAX;

    read_u32(&header); /* the id and the flags */
    for (unsigned questions = read_u16(&header); questions && !reader.failed; questions--) {
        skip_name(&reader);
        read_bytes(&reader, NS_QFIXEDSZ);
    }
    for (unsigned answers = read_u16(&header); answers && !reader.failed; answers--) {
        skip_name(&reader);
        read_u32(&reader); /* the type and the class */
        least = (uint32_t)min_u64(least, read_u32(&reader));
        read_bytes(&reader, read_u16(&reader));
    }
    return least;
}
