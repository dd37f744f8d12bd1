#include "ops/sim/diameter_peer.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/listener.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <unistd.h>

#include "frontend/sctp/address.h"
#include "ops/sim/sim.h"

struct received_diameter {
    struct received_diameter *next;
    bool awaits_script;
    struct diameter_message message;
    uint8_t data[];
};

void diameter_peer_send_raw(struct diameter_peer *peer, struct bytes bytes)
{
    if (peer->connection)
        bufferevent_write(peer->connection, bytes.data, bytes.size);
}

uint32_t diameter_peer_send(struct diameter_peer *peer, struct bytes message)
{
    static uint8_t buffer[MAX_DIAMETER_SIZE];
    struct diameter_origin origin = {.host = peer->setup.identity, .realm = peer->setup.realm};
    struct diameter_message read;

    diameter_read(message, &read);
    if (read.flags & DIAMETER_FLAG_REQUEST)
        read.hop_by_hop = read.end_to_end = ++peer->last_id;
    diameter_peer_send_raw(peer, diameter_with_origin(&WRITER_OF(buffer), &read, &origin));
    return read.hop_by_hop;
}

void diameter_peer_reply(struct diameter_peer *peer, const struct diameter_message *request,
                         uint32_t result)
{
    uint8_t buffer[4096];

    diameter_peer_send(peer, diameter_answer(&WRITER_OF(buffer), request, result));
}

/* A CER, or with one the CEA. */
static void send_capabilities(struct diameter_peer *peer, const struct diameter_message *request)
{
    uint8_t buffer[512];
    struct writer writer = WRITER_OF(buffer);
    union socket_address local = {0};

    getsockname(bufferevent_getfd(peer->connection), &local.any, &(socklen_t){sizeof local});

    struct ip_address address = socket_address_ip(&local);

    if (request)
        diameter_answer_begin(&writer, request, peer->capabilities = DIAMETER_SUCCESS);
    else
        diameter_begin(&writer,
                       &(struct diameter_message){DIAMETER_FLAG_REQUEST,
                                                  .command = DIAMETER_CAPABILITIES_EXCHANGE});
    avp_put_address(&writer, AVP_HOST_IP_ADDRESS, &address);
    avp_put(&writer, AVP_VENDOR_ID, VENDOR_IETF);
    avp_put_text(&writer, AVP_PRODUCT_NAME, "Dunlin simulator");
    avp_put(&writer, AVP_AUTH_APPLICATION_ID, peer->setup.application);
    diameter_peer_send(peer, diameter_end(&writer));
}

static void receive(struct diameter_peer *peer, struct received_diameter *received)
{
    const struct diameter_message *message = &received->message;

    if (!(message->flags & DIAMETER_FLAG_REQUEST)) {
        if (message->command == DIAMETER_CAPABILITIES_EXCHANGE)
            peer->capabilities = diameter_result(message);
    } else if (message->command == DIAMETER_CAPABILITIES_EXCHANGE) {
        send_capabilities(peer, message);
    } else if (message->application == DIAMETER_APP_BASE) {
        peer->watchdogs += message->command == DIAMETER_DEVICE_WATCHDOG;
        peer->disconnects += message->command == DIAMETER_DISCONNECT_PEER;
        diameter_peer_reply(peer, message, DIAMETER_SUCCESS);
    } else {
        peer->requests++;
        received->awaits_script = !peer->serve;
        if (peer->serve)
            peer->serve(peer->context, peer, message);
    }
}

static void on_readable(struct bufferevent *connection, void *context)
{
    struct diameter_peer *peer = context;
    struct evbuffer *input = bufferevent_get_input(connection);
    uint8_t head[4];

    while (peer->connection && evbuffer_copyout(input, head, sizeof head) == sizeof head) {
        size_t size = read_uint(&(struct reader){.data = head + 1, .left = 3}, 3);

        if (evbuffer_get_length(input) < size)
            return;

        struct received_diameter *received = must_alloc(sizeof *received + size);

        evbuffer_remove(input, received->data, size);
        *peer->last_received = received;
        peer->last_received = &received->next;
        if (diameter_read((struct bytes){received->data, size}, &received->message))
            receive(peer, received);
        else
            diameter_peer_hang_up(peer);
    }
}

static void on_change(struct bufferevent *connection, short what, void *context)
{
    (void)connection;
    if (what & BEV_EVENT_CONNECTED)
        send_capabilities(context, NULL);
    else
        diameter_peer_hang_up(context);
}

static void take_connection(struct diameter_peer *peer, int socket)
{
    diameter_peer_hang_up(peer);
    setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    peer->connected = true;
    peer->capabilities = 0;
    peer->connection = bufferevent_socket_new(peer->setup.loop, socket, BEV_OPT_CLOSE_ON_FREE);
    bufferevent_setcb(peer->connection, on_readable, NULL, on_change, peer);
    bufferevent_enable(peer->connection, EV_READ);
}

static void on_accept(struct evconnlistener *listener, evutil_socket_t socket,
                      struct sockaddr *address, int size, void *context)
{
    (void)listener, (void)address, (void)size;
    take_connection(context, socket);
}

struct diameter_peer *diameter_peer_open(const struct diameter_peer_setup *setup)
{
    struct diameter_peer *peer = must_alloc(sizeof *peer);
    const struct endpoint *endpoint = &setup->endpoint;
    union socket_address address = socket_address_of(&endpoint->address, endpoint->port);

    *peer = (struct diameter_peer){.setup = *setup, .last_received = &peer->received};
    if (!setup->listens) {
        take_connection(peer, setup->socket);
        if (bufferevent_socket_connect(peer->connection, &address.any, sizeof address) != 0)
            diameter_peer_hang_up(peer);
        return peer;
    }
    evutil_make_listen_socket_reuseable(setup->socket);
    if (bind_to(setup->socket, &endpoint->address, endpoint->port))
        peer->listener =
            evconnlistener_new(setup->loop, on_accept, peer,
                               LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, -1, setup->socket);
    if (peer->listener)
        return peer;
    close(setup->socket);
    free(peer);
    return NULL;
}

void diameter_peer_hang_up(struct diameter_peer *peer)
{
    if (peer->connection) {
        /* Libevent closes it only in its next turn. */
        shutdown(bufferevent_getfd(peer->connection), SHUT_RDWR);
        bufferevent_free(peer->connection);
    }
    peer->connection = NULL;
    peer->connected = false;
}

void diameter_peer_close(struct diameter_peer *peer)
{
    diameter_peer_hang_up(peer);
    if (peer->listener)
        evconnlistener_free(peer->listener);
    for (struct received_diameter *next; peer->received; peer->received = next) {
        next = peer->received->next;
        free(peer->received);
    }
    free(peer);
}

const struct diameter_message *diameter_peer_answer(const struct diameter_peer *peer, uint32_t id)
{
    for (const struct received_diameter *item = peer->received; item; item = item->next)
        if (!(item->message.flags & DIAMETER_FLAG_REQUEST) && item->message.hop_by_hop == id)
            return &item->message;
    return NULL;
}

const struct diameter_message *diameter_peer_take_request(struct diameter_peer *peer)
{
    for (struct received_diameter *item = peer->received; item; item = item->next) {
        if (item->awaits_script) {
            item->awaits_script = false;
            return &item->message;
        }
    }
    return NULL;
}

static bool is_open_at_core(const char *identity)
{
    json_t *frontends = processes_status("frontend");
    json_t *frontend;
    json_t *peer;
    size_t i;
    size_t j;
    bool open = false;

    json_array_foreach (frontends, i, frontend)
        json_array_foreach (json_object_get(frontend, "diameter_peers"), j, peer)
            open |= strcmp(json_string_value(json_object_get(peer, "identity")), identity) == 0 &&
                    strcmp(json_string_value(json_object_get(peer, "state")), "open") == 0;
    json_decref(frontends);
    return open;
}

struct diameter_peer *sim_diameter_peer(struct sim *sim, const char *identity, uint32_t application)
{
    const struct diameter_config *core = &sim->config.diameter;
    int space =
        ip_equal(&core->address, &sim->config.address) ? sim->network.radio : sim->network.core;
    int socket = network_socket(&sim->network, space, family_of(&core->address), SOCK_STREAM, 0);

    check_quietly(sim, socket >= 0, "%s has a socket", identity);

    struct diameter_peer *peer =
        diameter_peer_open(&(struct diameter_peer_setup){sim->loop,
                                                         socket,
                                                         {core->address, core->port},
                                                         false,
                                                         identity,
                                                         core->realm.text,
                                                         application});

    peer->next = sim->diameter_peers;
    sim->diameter_peers = peer;
    await(sim, peer->capabilities == DIAMETER_SUCCESS && is_open_at_core(identity),
          "%s has a Diameter connection to the core", identity);
    return peer;
}

const struct diameter_message *sim_diameter_ask(struct sim *sim, struct diameter_peer *peer,
                                                struct bytes request)
{
    uint32_t id = diameter_peer_send(peer, request);

    await_quietly(sim, diameter_peer_answer(peer, id), "%s gets an answer", peer->setup.identity);
    return diameter_peer_answer(peer, id);
}

const struct diameter_message *sim_diameter_expect(struct sim *sim, struct diameter_peer *peer,
                                                   uint32_t command)
{
    const struct diameter_message *request;

    await_quietly(sim, request = diameter_peer_take_request(peer), "%s gets a request",
                  peer->setup.identity);
    check_quietly(sim, request->command == command, "%s gets command %u, not %u",
                  peer->setup.identity, command, request->command);
    return request;
}

void sim_close_diameter_peers(struct sim *sim)
{
    for (struct diameter_peer *next; sim->diameter_peers; sim->diameter_peers = next) {
        next = sim->diameter_peers->next;
        diameter_peer_close(sim->diameter_peers);
    }
}
