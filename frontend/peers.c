/* Which peers are up, as Prometheus sees it. It is worked out for each scrape. */
#include <stdio.h>

#include "common/metrics/family.h"
#include "frontend/state.h"

GAUGE_FAMILY(enb_up, "Whether an eNodeB that was once set up here still is", "enb", "name");
GAUGE_FAMILY(peer_up, "Whether a peer answers", "protocol", "peer");

void peers_note(const char *protocol, const char *peer, bool is_up)
{
    SERIES(peer_up, protocol, peer)->value = is_up;
}

/* Those that have gone stay at 0, until they leave no room for others. */
static void note_enbs(const struct frontend *frontend)
{
    const struct s1_peer *peer;
    size_t gone = 0;
    size_t count = 0;

    for (struct series *series = enb_up.series; series; series = series->next, count++) {
        gone += !series->value;
        series->value = 0;
    }
    if (gone && count >= MAX_SERIES)
        family_clear(&enb_up);
    TAILQ_FOREACH (peer, &frontend->s1.enbs.list, link) {
        char id[16];

        snprintf(id, sizeof id, "%u", peer->id.id);
        SERIES(enb_up, id, peer->name)->value++;
    }
}

void frontend_note_peers(void *context)
{
    const struct frontend *frontend = context;
    const struct config *config = frontend->config;
    size_t cursor = 0;

    note_enbs(frontend);
    family_clear(&peer_up);
    for (size_t i = 0; i < config->userplane_count; i++)
        peers_note("pfcp", ip_text(&config->userplanes[i].pfcp_address).text,
                   frontend->header.userplane_epochs[config->userplanes[i].id]);
    for (size_t i = 0; i < frontend->diameter.peer_count; i++)
        peers_note("diameter", config->diameter.peers[i].identity.text,
                   frontend->diameter.links[i].open);
    radius_note_peers(frontend);
    sgs_note_peers(frontend);
    for (const struct gtp_peer *peer; (peer = map_next(&frontend->gtp.peers, &cursor));)
        peers_note("gtp", ip_text(&peer->memory.address).text, !peer->is_down);
}
