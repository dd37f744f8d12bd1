/*
 * A node is ready once it has taken the password, told its term and, if it is a primary, taken the
 * library. It is asked again every second, and sooner while a cluster is changing.
 *
 * The slot map comes from CLUSTER NODES, since only that shows slots on the move. Every node is
 * believed about its own slots, and about others only while they cannot be asked.
 */
#include <stdio.h>
#include <stdlib.h>

#include "common/base/log.h"
#include "store/internal.h"

__asm__(".pushsection .rodata\n"
        "library_source: .incbin \"" LIBRARY_PATH "\"\n"
        ".byte 0\n"
        ".popsection");
extern const char library_source[] __attribute__((visibility("hidden")));

/* The words of a line of CLUSTER NODES. Slots follow. */
enum { LINE_ID, LINE_ADDRESS, LINE_FLAGS, LINE_CONFIG_EPOCH = 6, LINE_WORDS = 8 };

/* The text of a reply; or NULL, and then the connection is gone. */
static char *text_or_give_up(struct node *node, redisReply *reply)
{
    if (reply && reply->type == REDIS_REPLY_STRING)
        return reply->str;
    if (reply && reply->str && strncmp(reply->str, "NOAUTH", 6) == 0)
        node_give_up(node, "it wants a password; set redis_password");
    else if (reply)
        node_give_up(node, reply->str ? reply->str : "it does not answer as Redis does");
    return NULL;
}

static void end_survey(struct node *node)
{
    struct store *store = node->store;

    node->surveying = false;
    node->surveyed_at = ++store->surveys;
    if (!node->ready) {
        if (node->problem[0])
            log_info("Redis at %s is ready", node->address);
        node->problem[0] = '\0';
        node->failed = false;
        node->ready = node->was_ready = node->tried = true;
        node->ready_at = node->surveyed_at;
    }
    routing_review(store);
}

/* Each word is "5", "5-9", or "[5->-ID]" or "[5-<-ID]" for a slot that goes or comes. */
static void take_slots(struct node *node, char *words)
{
    node->claimed = node->moving = (struct slots){0};
    for (char *word; (word = strsep(&words, " ")) && word[0];) {
        bool moves = word[0] == '[';
        unsigned long first = strtoul(word + moves, &word, 10);
        unsigned long last = !moves && *word == '-' ? strtoul(word + 1, NULL, 10) : first;

        for (unsigned long slot = first; slot <= last && slot < SLOT_COUNT; slot++)
            slots_add(moves ? &node->moving : &node->claimed, (unsigned)slot);
    }
}

static struct node *node_named(struct store *store, const char *id, const char *address)
{
    for (size_t i = 0; i < store->node_count; i++) {
        struct node *node = store->nodes[i];

        if (strcmp(node->address, address) == 0 || (node->ready && strcmp(node->id, id) == 0))
            return node;
    }
    if (store->node_count == MAX_NODES)
        return NULL;
    store_add_node(store, address);
    return store->nodes[store->node_count - 1];
}

static void take_line(struct node *asked, char *line)
{
    char *words[LINE_WORDS];

    FOR_EACH (word, words)
        if (!(*word = strsep(&line, " ")))
            return;

    const char *flags = words[LINE_FLAGS];
    bool is_own = strstr(flags, "myself");

    if (!is_own && (strstr(flags, "noaddr") || strstr(flags, "handshake")))
        return;

    const char *address = strsep(&words[LINE_ADDRESS], "@");
    struct node *node = is_own ? asked : node_named(asked->store, words[LINE_ID], address);

    if (!node)
        return;
    node->seconds_unnamed = 0;
    if (!is_own && node->ready)
        return;
    snprintf(node->id, sizeof node->id, "%s", words[LINE_ID]);
    node->config_epoch = strtoull(words[LINE_CONFIG_EPOCH], NULL, 10);
    take_slots(node, line);
}

static void finish_nodes(const struct call *call, enum store_status status, redisReply *reply)
{
    char *lines = text_or_give_up(call->context, reply);

    if (status != STORE_OK || !lines)
        return;
    while (lines)
        take_line(call->context, strsep(&lines, "\n"));
    end_survey(call->context);
}

static void ask_for_nodes(struct node *node)
{
    struct bytes words[] = {WORD("CLUSTER"), WORD("NODES")};

    node_ask(node, &(struct call){finish_nodes, .context = node}, words, ARRAY_SIZE(words));
}

static void finish_library(const struct call *call, enum store_status status, redisReply *reply)
{
    struct node *node = call->context;

    if (status == STORE_OK && text_or_give_up(node, reply) && !node->store->is_cluster)
        end_survey(node);
}

/*
 * A restart changes the run id, and a promotion the former replication id. The current one will not
 * do, since it also changes when a first replica arrives.
 */
static uint32_t term_of(const char *info)
{
    static const char *const names[] = {"\nrun_id:", "\nrole:", "\nmaster_replid2:"};
    uint64_t hash = 0;

    FOR_EACH (name, names) {
        const char *line = strstr(info, *name);

        if (line)
            hash =
                31 * hash + bytes_hash((struct bytes){(const uint8_t *)line, strcspn(line, "\r")});
    }
    return (uint32_t)(hash % UINT32_MAX) + 1;
}

static void introduce(struct node *node, const char *info)
{
    struct store *store = node->store;
    bool in_cluster = strstr(info, "\ncluster_enabled:1");
    /* A server that is loading its data, or is a replica, refuses the library. */
    struct bytes load[] = {WORD("FUNCTION"), WORD("LOAD"), WORD("REPLACE"),
                           bytes_of_text(library_source)};

    if (!in_cluster && store->node_count > 1) {
        node_give_up(node, "it is one of several, but not a node of a Redis Cluster");
        return;
    }
    store->is_cluster = in_cluster;
    node->term = term_of(info);
    node->is_primary = strstr(info, "\nrole:master");
    if (node->is_primary || !in_cluster)
        node_ask(node, &(struct call){finish_library, .context = node}, load, ARRAY_SIZE(load));
    if (in_cluster)
        ask_for_nodes(node);
}

static void finish_info(const struct call *call, enum store_status status, redisReply *reply)
{
    struct node *node = call->context;
    const char *info = text_or_give_up(node, reply);

    if (status != STORE_OK || !info)
        return;
    node->replicas = 0;
    for (const char *at = info; (at = strstr(at + 1, "state=online"));)
        node->replicas++;
    if (!node->ready)
        introduce(node, info);
    else if (node->term != term_of(info))
        node_give_up(node, "its role has changed");
    else if (!node->store->is_cluster)
        end_survey(node);
}

static void ask_for_info(struct node *node)
{
    struct bytes words[] = {WORD("INFO"), WORD("server"), WORD("replication"), WORD("cluster")};

    node->surveying = true;
    node_ask(node, &(struct call){finish_info, .context = node}, words, ARRAY_SIZE(words));
}

/* The error itself is not passed on, since one might quote the password. */
static void finish_password(const struct call *call, enum store_status status, redisReply *reply)
{
    if (status != STORE_OK || reply->type != REDIS_REPLY_ERROR)
        return;
    node_give_up(call->context, strstr(reply->str, "without any password")
                                    ? "it has no password, but redis_password is set"
                                    : "it does not accept redis_password");
}

void survey_greet(struct node *node)
{
    struct bytes words[] = {WORD("AUTH"), bytes_of_text(node->store->config.password)};

    if (words[1].size)
        node_ask(node, &(struct call){finish_password, .context = node}, words, ARRAY_SIZE(words));
    ask_for_info(node);
}

void survey_all(struct store *store)
{
    for (size_t i = 0; i < store->node_count; i++) {
        struct node *node = store->nodes[i];

        if (!node->ready || node->surveying)
            continue;
        ask_for_info(node);
        if (store->is_cluster)
            ask_for_nodes(node);
    }
}
