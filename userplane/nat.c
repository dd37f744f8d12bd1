#include "userplane/nat.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <net/if.h>
#include <nftables/libnftables.h>
#include <sys/socket.h>
#include <unistd.h>

#include <linux/netlink.h>

#include "common/base/text.h"

static struct label table_of(const struct config *config)
{
    struct label name = {"inet dunlin_"};

    for (const char *letter = config->tun_name; *letter; letter++)
        text_append(name.text, sizeof name.text, isalnum((unsigned char)*letter) ? "%c" : "_%02x",
                    (unsigned char)*letter);
    return name;
}

struct nft_ctx *nftables_run(const char *commands, struct problem *problem)
{
    /* The library would end the process if it could not have this socket. */
    int probe = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_NETFILTER);

    if (probe < 0) {
        refuse(problem, "the kernel has no nftables: %s", strerror(errno));
        return NULL;
    }
    close(probe);

    struct nft_ctx *nft = nft_ctx_new(NFT_CTX_DEFAULT);

    nft_ctx_buffer_output(nft);
    nft_ctx_buffer_error(nft);
    if (nft_run_cmd_from_buffer(nft, commands) == 0)
        return nft;
    refuse(problem, "%s", nft_ctx_get_error_buffer(nft));
    nft_ctx_free(nft);
    return NULL;
}

static bool run_nft(const char *commands, struct problem *problem)
{
    struct nft_ctx *nft = nftables_run(commands, problem);

    if (nft)
        nft_ctx_free(nft);
    return nft;
}

void nat_stop(const struct config *config)
{
    char command[256] = "";
    struct problem there_is_none;

    text_append(command, sizeof command, "delete table %s", table_of(config).text);
    run_nft(command, &there_is_none);
}

char read_switch(const char *path)
{
    int file = open(path, O_RDONLY | O_CLOEXEC);
    char value = 0;

    if (file >= 0 && read(file, &value, 1) != 1)
        value = 0;
    if (file >= 0)
        close(file);
    return value;
}

/* In a container the switch may be read-only, but right already. */
static bool set_switch(const char *path, char value)
{
    if (read_switch(path) == value)
        return true;

    int file = open(path, O_WRONLY | O_CLOEXEC);
    bool done = file >= 0 && write(file, &value, 1) == 1;

    if (!done)
        log_error("nat: cannot set %s to %c: %s", path, value, strerror(errno));
    if (file >= 0)
        close(file);
    return done;
}

static bool forward_ipv6(void)
{
    glob_t found;

    /* A router ignores Router Advertisements unless this is 2, and would lose its default route. */
    if (read_switch(IPV6_FORWARDING) == '0' &&
        glob("/proc/sys/net/ipv6/conf/*/accept_ra", 0, NULL, &found) == 0) {
        for (size_t i = 0; i < found.gl_pathc; i++)
            if (read_switch(found.gl_pathv[i]) == '1')
                set_switch(found.gl_pathv[i], '2');
        globfree(&found);
    }
    return set_switch(IPV6_FORWARDING, '1');
}

/* Returns the family's bit if the pool is there. */
static unsigned add_rule(char *commands, size_t size, const struct config *config,
                         const struct ip_prefix *pool)
{
    bool is_ipv4 = pool->address.size == IPV4_SIZE;

    if (!pool->address.size)
        return 0;
    text_append(commands, size, "add rule %s leaving %s saddr %s oif != %u masquerade\n",
                table_of(config).text, is_ipv4 ? "ip" : "ip6", ip_prefix_text(pool).text,
                if_nametoindex(config->tun_name));
    return is_ipv4 ? PDN_IPV4 : PDN_IPV6;
}

bool nat_start(const struct config *config)
{
    char commands[512 + 2 * MAX_APNS * 256] = "";
    struct label table = table_of(config);
    struct problem problem;
    unsigned families = 0;

    text_append(commands, sizeof commands,
                "add table %s\ndelete table %s\nadd table %s\n"
                "add chain %s leaving { type nat hook postrouting priority 100; }\n",
                table.text, table.text, table.text, table.text);
    for (const struct apn_config *apn = config->apns; apn < config->apns + config->apn_count;
         apn++) {
        if (apn->nat) {
            families |= add_rule(commands, sizeof commands, config, &apn->ipv4);
            families |= add_rule(commands, sizeof commands, config, &apn->ipv6);
        }
    }
    if (!families) {
        nat_stop(config);
        return true;
    }
    if (!run_nft(commands, &problem)) {
        log_error("nat: cannot set up masquerading: %s", problem.text);
        return false;
    }
    if ((!(families & PDN_IPV4) || set_switch(IPV4_FORWARDING, '1')) &&
        (!(families & PDN_IPV6) || forward_ipv6()))
        return true;
    nat_stop(config);
    return false;
}
