#include "ops/sim/handset.h"

#include <errno.h>
#include <unistd.h>

#include "common/base/netlink.h"

#define DEVICE "lte0"

enum { BATCH = 64 };

static void send_up(evutil_socket_t tun, short what, void *context)
{
    struct handset *handset = context;
    uint8_t packet[MAX_UPLINK_PAYLOAD];
    ssize_t size;

    (void)what;
    for (int i = 0; i < BATCH && (size = read(tun, packet, sizeof packet)) > 0; i++)
        if (packet[0] >> 4 == 4)
            ue_send_packet(handset->pdn, 0, (struct bytes){packet, (size_t)size});
}

static void pass_down(void *context, struct radio_ue *ue, uint8_t ebi, const struct packet *packet)
{
    struct handset *handset = context;

    (void)ebi;
    if (ue == handset->pdn->ue && write(handset->tun, packet->whole.data, packet->whole.size) < 0)
        ue->count.packets_dropped++;
}

void handset_open(struct handset *handset, struct sim *sim, struct radio_pdn *pdn)
{
    const struct ip_prefix own = {pdn->ipv4, 8 * IPV4_SIZE};
    const struct ip_prefix everywhere = {{.size = IPV4_SIZE}, 0};

    *handset = (struct handset){.space = network_new_namespace(), .sim = sim, .pdn = pdn};
    handset->tun = handset->space < 0 ? -1 : tun_open(DEVICE);
    if (handset->tun < 0 || !netlink_add_address(DEVICE, &own) ||
        !netlink_link_up(DEVICE, sim->config.apns[0].mtu) ||
        !netlink_add_route(DEVICE, &everywhere, NULL) || !network_enter(sim->network.radio))
        sim_fail(sim, "cannot give the UE a network stack: %s", strerror(errno));
    handset->readable = event_new(sim->loop, handset->tun, EV_READ | EV_PERSIST, send_up, handset);
    event_add(handset->readable, NULL);
    sim->radio->observer = (struct radio_observer){handset, .packet_received = pass_down};
}

void handset_close(struct handset *handset)
{
    handset->sim->radio->observer = (struct radio_observer){0};
    event_free(handset->readable);
    close(handset->tun);
    close(handset->space);
}
