#include "common/base/counter.h"
#include "frontend/state.h"

COUNTER(diameter_connections_lost, "Times that an open Diameter connection ended or went silent");

void diameter_init(struct frontend *frontend, uint32_t state_id)
{
    struct diameter_node *diameter = &frontend->diameter;
    const struct diameter_config *config = &frontend->config->diameter;

    diameter->origin =
        (struct diameter_origin){diameter_own_host(config), config->realm.text, state_id};
    /* RFC 6733 3: the time in the high bits keeps them apart from those of the last run. */
    diameter->last_end_to_end = (uint32_t)incarnation_stamp(frontend->header.frontend) << 20;
    TAILQ_INIT(&diameter->sent);
    TAILQ_INIT(&diameter->waiting);
    TAILQ_INIT(&diameter->served);
    TAILQ_INIT(&diameter->held);
    TAILQ_INIT(&diameter->resets);
}

void diameter_free(struct frontend *frontend)
{
    diameter_client_free(frontend);
    diameter_server_free(frontend);
    diameter_reset_free(frontend);
}

void frontend_diameter_attach(struct frontend *frontend, const struct diameter_io *io)
{
    frontend->diameter.io = *io;
    frontend->diameter.peer_count = frontend->config->diameter.peer_count;
}

void frontend_diameter_receive(struct frontend *frontend, size_t peer, struct bytes message)
{
    struct diameter_message read;

    if (!diameter_read(message, &read))
        return;
    if (read.flags & DIAMETER_FLAG_REQUEST)
        diameter_server_receive(frontend, peer, &read, message);
    else
        diameter_client_receive(frontend, peer, &read, message);
}

static void follow_link(struct frontend *frontend, size_t peer)
{
    struct diameter_node *diameter = &frontend->diameter;
    struct diameter_link *link = &diameter->links[peer];
    bool was_open = link->open;

    diameter->io.see(peer, link);
    if (link->open == was_open)
        return;
    log_at(link->open ? LOG_INFO : LOG_WARNING, "the Diameter peer %s is %s",
           frontend->config->diameter.peers[peer].identity.text, link->open ? "up" : "down");
    diameter_connections_lost.value += was_open;
    diameter->shunned_until[peer] = 0;
}

void diameter_tick(struct frontend *frontend)
{
    for (size_t peer = 0; peer < frontend->diameter.peer_count; peer++)
        follow_link(frontend, peer);
    diameter_client_tick(frontend);
    diameter_server_tick(frontend);
    diameter_reset_tick(frontend);
}

static json_t *describe_peer(const struct frontend *frontend, size_t peer)
{
    const struct diameter_link *link = &frontend->diameter.links[peer];
    struct label applications = {""};

    FOR_EACH (row, diameter_applications)
        if (link->applications & row->bit)
            text_append(applications.text, sizeof applications.text, "%s%s",
                        applications.text[0] ? " " : "", row->name);
    return json_pack("{ss ss ss ss ss}",                                               //
                     "identity", frontend->config->diameter.peers[peer].identity.text, //
                     "state", link->open ? "open" : "closed",                          //
                     "realm", text_printable(link->realm.text).text,                   //
                     "applications", link->relays ? "relay" : applications.text,       //
                     "problem", link->open ? "" : link->problem.text);
}

void diameter_describe(const struct frontend *frontend, bool with_list, json_t *status)
{
    const struct diameter_node *diameter = &frontend->diameter;
    size_t pending = diameter->own.count + diameter->theirs.count;
    json_int_t open = 0;

    if (!diameter->io.see)
        return;

    json_t *peers = json_array();

    for (size_t peer = 0; peer < diameter->peer_count; peer++) {
        json_array_append_new(peers, describe_peer(frontend, peer));
        open += diameter->links[peer].open;
    }
    json_object_set_new(status, "diameter_open_peers", json_integer(open));
    json_object_set_new(status, "diameter_pending", json_integer((json_int_t)pending));
    if (with_list)
        json_object_set(status, "diameter_peers", peers);
    json_decref(peers);
}
