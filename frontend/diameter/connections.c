/*
 * The library dials each peer that has an address, and asks here about any other that connects.
 * It checks a certificate's name only when it has dialled, so this file checks it in both cases.
 */
#include <openssl/x509v3.h>

#include "common/base/counter.h"
#include "common/base/log.h"
#include "frontend/diameter/library.h"
#include "frontend/sctp/address.h"

COUNTER(diameter_peers_refused, "Diameter connections refused for their identity or certificate");

static struct diameter_config own;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
/* As of each peer's last capabilities exchange. `open` says that it was in order. */
static struct diameter_link links[MAX_DIAMETER_PEERS];

bool connections_is_named(size_t peer, const char *identity)
{
    return strcasecmp(own.peers[peer].identity.text, identity) == 0;
}

static size_t index_of(const char *identity)
{
    for (size_t i = 0; i < own.peer_count; i++)
        if (connections_is_named(i, identity))
            return i;
    return NO_PEER;
}

size_t connections_index(const struct peer_hdr *peer)
{
    size_t index = index_of(peer->info.pi_diamid);

    pthread_mutex_lock(&lock);
    if (index != NO_PEER && !links[index].open)
        index = NO_PEER;
    pthread_mutex_unlock(&lock);
    return index;
}

static bool certificate_fits(const struct peer_info *info)
{
    if (!info->runtime.pir_cert_list_size)
        return true;

    const uint8_t *encoded = info->runtime.pir_cert_list[0].data;
    X509 *certificate = d2i_X509(NULL, &encoded, info->runtime.pir_cert_list[0].size);
    bool fits = certificate && X509_check_host(certificate, info->pi_diamid, 0, 0, NULL) == 1;

    X509_free(certificate);
    return fits;
}

static void note_problem(size_t peer, const char *text)
{
    pthread_mutex_lock(&lock);

    struct label *problem = &links[peer].problem;
    bool is_news = strncmp(problem->text, text, sizeof problem->text - 1) != 0;

    snprintf(problem->text, sizeof problem->text, "%s", text);
    pthread_mutex_unlock(&lock);
    log_at(is_news ? LOG_WARNING : LOG_DEBUG, "Diameter peer %s: %s", own.peers[peer].identity.text,
           text);
}

static void refuse_peer(const struct peer_info *info, const char *reason)
{
    counter_add(&diameter_peers_refused, 1);
    log_warning("refusing the Diameter peer %.127s: %s", info->pi_diamid, reason);
}

static int on_stranger(struct peer_info *info, int *verdict, int (**later)(struct peer_info *))
{
    size_t peer = index_of(info->pi_diamid);

    (void)later;
    *verdict = peer != NO_PEER && certificate_fits(info) ? 1 : -1;
    if (*verdict < 0) {
        refuse_peer(info, peer == NO_PEER ? "it is not in diameter.peers"
                                          : "its certificate is for another name");
        return 0;
    }
    info->config.pic_flags.sec = own.peers[peer].tls ? PI_SEC_DEFAULT : PI_SEC_NONE;
    info->config.pic_flags.exp = PI_EXP_NONE;
    return 0;
}

static void note_capabilities(size_t peer, const struct peer_info *info)
{
    const struct fd_list *applications = &info->runtime.pir_apps;
    struct diameter_link link = {certificate_fits(info), .relays = info->runtime.pir_relay};

    for (const struct fd_list *item = applications->next; item != applications; item = item->next)
        link.applications |= diameter_application_bit(((const struct fd_app *)item)->appid);
    snprintf(link.realm.text, sizeof link.realm.text, "%s", info->runtime.pir_realm);
    if (!link.open) {
        link.problem = (struct label){"its certificate is for another name"};
        refuse_peer(info, link.problem.text);
    }
    pthread_mutex_lock(&lock);
    links[peer] = link;
    pthread_mutex_unlock(&lock);
}

static void on_connection(enum fd_hook_type type, struct msg *message, struct peer_hdr *peer,
                          void *reason, struct fd_hook_permsgdata *data, void *context)
{
    size_t index = peer ? index_of(peer->info.pi_diamid) : NO_PEER;

    (void)message, (void)data, (void)context;
    if (index == NO_PEER)
        log_debug("Diameter: %s", (const char *)reason);
    else if (type == HOOK_PEER_CONNECT_SUCCESS)
        note_capabilities(index, &peer->info);
    else
        note_problem(index, reason);
}

/* The library leaves loopback addresses out, unless told to take all. */
static int add_address(struct fd_list *list, const struct ip_address *ip)
{
    union socket_address address = socket_address_of(ip, 0);

    return fd_ep_add_merge(list, &address.any, sSAlen(&address.any), EP_FL_CONF | EP_ACCEPTALL);
}

static int dial(struct diameter_peer_config *peer)
{
    struct peer_info info = {.pi_diamid = peer->identity.text, .config.pic_port = peer->port};

    info.config.pic_flags.pro4 = peer->transport == DIAMETER_SCTP ? PI_P4_SCTP : PI_P4_TCP;
    info.config.pic_flags.sec = peer->tls ? PI_SEC_DEFAULT : PI_SEC_NONE;
    info.config.pic_flags.persist = PI_PRST_ALWAYS;
    fd_list_init(&info.pi_endpoints, NULL);
    return add_address(&info.pi_endpoints, &peer->address) ?: fd_peer_add(&info, NULL, NULL, NULL);
}

int connections_prepare(const struct diameter_config *config)
{
    static struct fd_hook_hdl *hook;
    int error = add_address(&fd_g_config->cnf_endpoints, &config->address);

    own = *config;
    for (size_t i = 0; !error && i < own.peer_count; i++)
        if (own.peers[i].address.size)
            error = dial(&own.peers[i]);
    return error
               ?: fd_peer_validate_register(on_stranger)
               ?: fd_hook_register(1 << HOOK_PEER_CONNECT_SUCCESS | 1 << HOOK_PEER_CONNECT_FAILED,
                                   on_connection, NULL, NULL, &hook);
}

/* The caller holds fd_g_peers_rw, which keeps the library from freeing the peer. */
static struct peer_hdr *find(size_t index)
{
    for (struct fd_list *item = fd_g_peers.next; item != &fd_g_peers; item = item->next)
        if (connections_is_named(index, ((struct peer_hdr *)item)->info.pi_diamid))
            return (struct peer_hdr *)item;
    return NULL;
}

int connections_set_source(struct msg *request, size_t peer)
{
    pthread_rwlock_rdlock(&fd_g_peers_rw);

    const struct peer_hdr *found = find(peer);
    int error = found ? fd_msg_source_set(request, found->info.pi_diamid, found->info.pi_diamidlen)
                      : ENOTCONN;

    pthread_rwlock_unlock(&fd_g_peers_rw);
    return error;
}

void diameter_stack_see(size_t peer, struct diameter_link *link)
{
    pthread_rwlock_rdlock(&fd_g_peers_rw);

    struct peer_hdr *found = find(peer);
    bool open = found && fd_peer_get_state(found) == STATE_OPEN;

    pthread_rwlock_unlock(&fd_g_peers_rw);
    pthread_mutex_lock(&lock);
    *link = links[peer];
    pthread_mutex_unlock(&lock);
    link->open &= open;
}
