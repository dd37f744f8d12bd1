#include "ops/sim/nodes.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/netlink.h"

static struct label name_of(unsigned id)
{
    struct label name;

    snprintf(name.text, sizeof name.text, "%u", id);
    return name;
}

void sim_start_node(struct sim *sim, unsigned id, const char *yaml, int space)
{
    struct path home = home_path(name_of(id).text);
    struct path redis = home_path("redis.sock");
    char own[2048];

    snprintf(own, sizeof own, "%s\ntun_name: node%u\n", yaml, id);
    setenv("DUNLIN_DIR", home.text, true);

    bool is_prepared = home_create() && home_write("dunlin.yaml", bytes_of_text(own)) &&
                       symlink(redis.text, home_path("redis.sock").text) == 0;

    setenv("DUNLIN_DIR", sim->core.scratch.path.text, true);
    check_quietly(sim, is_prepared, "node %u has a directory", id);

    pid_t pid =
        spawn_dunlin(space, home.text, WORDS("dunlin", "userplane", "--node", name_of(id).text),
                     sim->core.output);

    check_quietly(sim, pid > 0, "node %u starts", id);
    sim->nodes[id] = pid;
}

void sim_stop_node(struct sim *sim, unsigned id)
{
    pid_t pid = sim->nodes[id];
    int status = 0;

    kill(pid, SIGINT);
    await_quietly(sim, waitpid(pid, &status, WNOHANG) > 0, "node %u ends", id);
    sim->nodes[id] = 0;
    check_quietly(sim, status == 0, "node %u ends cleanly", id);
}

void sim_await_nodes(struct sim *sim, uint64_t count)
{
    await(sim, sim_figure(sim, "frontend", "userplanes") == count, "%ju nodes are up",
          (uintmax_t)count);
}

uint64_t sim_node_figure(struct sim *sim, unsigned id, const char *name)
{
    uint64_t figure = 0;

    setenv("DUNLIN_DIR", home_path(name_of(id).text).text, true);

    bool found = processes_figure("userplane", name, &figure);

    setenv("DUNLIN_DIR", sim->core.scratch.path.text, true);
    check_quietly(sim, found, "node %u tells its %s", id, name);
    return figure;
}

static bool set_up_end(const char *device, struct ip_address address)
{
    return netlink_add_address(device, &(struct ip_prefix){address, 30}) &&
           netlink_link_up(device, 0);
}

int sim_add_host_behind_radio(struct sim *sim, const struct ip_address *address)
{
    const struct network *network = &sim->network;
    struct ip_address router = *address;
    int space = network_new_namespace();

    router.octets[IPV4_SIZE - 1] ^= 3; /* the other host of the /30 */
    check_quietly(
        sim,
        space >= 0 && netlink_add_veth("backhaul", "site") &&
            netlink_move_to_namespace("site", network->radio) && set_up_end("backhaul", *address) &&
            netlink_add_route("backhaul", &(struct ip_prefix){.address.size = IPV4_SIZE},
                              &router) &&
            network_enter(network->core) &&
            netlink_add_route("s1", &(struct ip_prefix){*address, 32}, &network->radio_address) &&
            network_enter(network->radio) && set_up_end("site", router) && network_forward_ipv4(),
        "a host can be put behind the radio: %s", strerror(errno));
    return space;
}
