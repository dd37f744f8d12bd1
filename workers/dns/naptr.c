/*
 * The records of a name form a tree: NAPTR, perhaps more NAPTR, perhaps SRV, and addresses as its
 * leaves. All branches are followed at once. Each level adds an octet to a leaf's tier, which is
 * the rank of its order or priority there, and shares the branch's weight out among equals.
 */
#include "workers/dns/naptr.h"

#include <ares.h>
#include <arpa/nameser.h>
#include <stdlib.h>
#include <strings.h>

/* These also end a loop in the records. */
enum { MAX_DEPTH = 6, MAX_QUERIES = 96, MAX_RECORDS = 64 };

/* TS 23.003 19.4.3. A node's other protocols count only if no node offers the first. */
static const struct service {
    const char *name;
    const char *protocols[3];
} services[] = {
    [DNS_SGW] = {"x-3gpp-sgw", {"x-s11", "x-s5-gtp", "x-s8-gtp"}},
    [DNS_HOME_PGW] = {"x-3gpp-pgw", {"x-s5-gtp"}},
    [DNS_ROAMING_PGW] = {"x-3gpp-pgw", {"x-s8-gtp"}},
    [DNS_MME] = {"x-3gpp-mme", {"x-s10"}},
};

struct walk {
    struct resolver *resolver;
    const struct service *service;
    int address_type;
    naptr_done *done;
    void *context;
    unsigned queries;
    unsigned awaited;
    bool has_first_protocol;
    struct naptr_result result;
};

struct branch {
    struct walk *walk;
    int type;
    unsigned depth;
    unsigned protocols; /* a bit for each that all records on the way here offer */
    uint64_t tier;
    double weight;
};

/* A NAPTR or SRV record that leads on. */
struct lead {
    const char *name;
    int type;
    unsigned protocols;
    uint16_t order;
    uint16_t weight;
};

static dns_done take_answer;

static void ask(const struct branch *branch, const char *name)
{
    struct walk *walk = branch->walk;

    if (branch->depth > MAX_DEPTH || walk->queries == MAX_QUERIES)
        return;
    walk->queries++;
    walk->awaited++;
    resolver_ask(walk->resolver, name, branch->type, take_answer,
                 memcpy(must_alloc(sizeof *branch), branch, sizeof *branch));
}

/* RFC 2782: a weight of 0 has a very small chance. */
static double weight_of(const struct lead *lead)
{
    return lead->weight + 0.001;
}

static int compare_leads(const void *a, const void *b)
{
    return ((const struct lead *)a)->order - ((const struct lead *)b)->order;
}

static void follow(const struct branch *from, struct lead *leads, size_t count)
{
    uint64_t rank = 0;

    qsort(leads, count, sizeof *leads, compare_leads);
    for (size_t first = 0, end = 0; first < count; rank++) {
        double total = 0;

        while (end < count && leads[end].order == leads[first].order)
            total += weight_of(&leads[end++]);
        for (; first < end; first++)
            ask(&(struct branch){from->walk, leads[first].type, from->depth + 1,
                                 leads[first].protocols,
                                 from->tier | rank << 8 * (MAX_DEPTH - from->depth),
                                 from->weight * weight_of(&leads[first]) / total},
                leads[first].name);
    }
}

/* What follows a "+" narrows a protocol for those who ask for that (B.3, B.4). */
static bool starts_with_word(const char *text, const char *word)
{
    return word && strcspn(text, ":+") == strlen(word) && !strncasecmp(text, word, strlen(word));
}

static unsigned protocols_in(const char *text, const struct service *service)
{
    unsigned protocols = 0;

    if (!starts_with_word(text, service->name))
        return 0;
    while ((text = strchr(text, ':'))) {
        text++;
        for (size_t i = 0; i < ARRAY_SIZE(service->protocols); i++)
            protocols |= (unsigned)starts_with_word(text, service->protocols[i]) << i;
    }
    return protocols;
}

/* 0 for a flag that S-NAPTR does not have. */
static int type_after(const struct walk *walk, const char *flags)
{
    if (!strcasecmp(flags, "a"))
        return walk->address_type;
    if (!strcasecmp(flags, "s"))
        return ns_t_srv;
    return flags[0] ? 0 : ns_t_naptr;
}

static int take_naptr(const struct branch *branch, struct bytes message)
{
    struct ares_naptr_reply *records = NULL;
    int status = ares_parse_naptr_reply(message.data, (int)message.size, &records);
    struct lead leads[MAX_RECORDS];
    size_t count = 0;

    for (struct ares_naptr_reply *it = records; it && count < MAX_RECORDS; it = it->next) {
        struct lead lead = {it->replacement, type_after(branch->walk, (const char *)it->flags),
                            branch->protocols &
                                protocols_in((const char *)it->service, branch->walk->service),
                            it->order, (uint16_t)(UINT16_MAX - it->preference)};

        if (lead.type && lead.protocols && lead.name[0] && !it->regexp[0])
            leads[count++] = lead;
    }
    follow(branch, leads, count);
    ares_free_data(records);
    return status;
}

static int take_srv(const struct branch *branch, struct bytes message)
{
    struct ares_srv_reply *records = NULL;
    int status = ares_parse_srv_reply(message.data, (int)message.size, &records);
    struct lead leads[MAX_RECORDS];
    size_t count = 0;

    for (struct ares_srv_reply *it = records; it && count < MAX_RECORDS; it = it->next)
        if (it->host[0])
            leads[count++] = (struct lead){it->host, branch->walk->address_type, branch->protocols,
                                           it->priority, it->weight};
    follow(branch, leads, count);
    ares_free_data(records);
    return status;
}

static void add_node(const struct branch *branch, struct bytes address, int siblings)
{
    struct walk *walk = branch->walk;
    struct dns_nodes *nodes = &walk->result.nodes;
    struct dns_node node = {ip_from_bytes(address), branch->tier, branch->weight / siblings};
    bool has_first_protocol = branch->protocols & 1;
    struct dns_node *worst = nodes->items;

    if (has_first_protocol < walk->has_first_protocol)
        return;
    if (has_first_protocol > walk->has_first_protocol)
        nodes->count = 0;
    walk->has_first_protocol = has_first_protocol;
    for (struct dns_node *it = nodes->items; it < nodes->items + nodes->count; it++) {
        if (it->tier == node.tier && ip_equal(&it->address, &node.address)) {
            it->weight += node.weight;
            return;
        }
        worst = it->tier > worst->tier ? it : worst;
    }
    if (nodes->count < MAX_DNS_NODES)
        nodes->items[nodes->count++] = node;
    else if (node.tier < worst->tier)
        *worst = node;
}

static int take_addresses(const struct branch *branch, struct bytes message)
{
    struct ares_addrttl ipv4[MAX_DNS_NODES];
    struct ares_addr6ttl ipv6[MAX_DNS_NODES];
    bool is_ipv4 = branch->type == ns_t_a;
    int count = MAX_DNS_NODES;
    int status = is_ipv4
                     ? ares_parse_a_reply(message.data, (int)message.size, NULL, ipv4, &count)
                     : ares_parse_aaaa_reply(message.data, (int)message.size, NULL, ipv6, &count);

    for (int i = 0; status == ARES_SUCCESS && i < count; i++)
        add_node(branch,
                 is_ipv4 ? (struct bytes){(const uint8_t *)&ipv4[i].ipaddr, IPV4_SIZE}
                         : (struct bytes){(const uint8_t *)&ipv6[i].ip6addr, IPV6_SIZE},
                 count);
    return status;
}

static void take_answer(void *context, enum dns_outcome outcome, struct bytes message)
{
    struct branch *branch = context;
    struct walk *walk = branch->walk;

    if (outcome == DNS_ANSWERED) {
        int status = branch->type == ns_t_naptr ? take_naptr(branch, message)
                     : branch->type == ns_t_srv ? take_srv(branch, message)
                                                : take_addresses(branch, message);

        walk->result.ttl_s = (uint32_t)min_u64(walk->result.ttl_s, dns_message_ttl(message));
        walk->result.is_complete &= status == ARES_SUCCESS || status == ARES_ENODATA;
    }
    walk->result.is_complete &= outcome != DNS_FAILED;
    free(branch);
    if (--walk->awaited)
        return;
    walk->done(walk->context, &walk->result);
    free(walk);
}

void naptr_resolve(struct resolver *resolver, const struct dns_question *question,
                   uint8_t address_size, naptr_done *done, void *context)
{
    struct walk *walk = must_alloc(sizeof *walk);

    *walk = (struct walk){.resolver = resolver,
                          .service = &services[question->service],
                          .address_type = address_size == IPV4_SIZE ? ns_t_a : ns_t_aaaa,
                          .done = done,
                          .context = context,
                          .queries = 1,
                          .awaited = 1,
                          .result = {.ttl_s = UINT32_MAX, .is_complete = true}};

    struct branch *root = must_alloc(sizeof *root);

    *root = (struct branch){.walk = walk, .type = ns_t_naptr, .protocols = ~0U, .weight = 1};
    resolver_ask(resolver, question->name, root->type, take_answer, root);
}
