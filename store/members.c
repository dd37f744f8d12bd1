/*
 * An entry is: when it was heard (8), its id (8), whether it is dead (1), the length of its fields
 * (2), those, and its status. A later release may add fields at their end, and roles.
 */
#include "store/members.h"

#include <stdio.h>
#include <stdlib.h>

#include "common/config/notation.h"
#include "store/blocking.h"
#include "store/keys.h"

#define MEMBERS WORD("m:{core}")

enum { HAS_ENBS = 1, DRAINING = 2, TAKES_CHORES = 4 };
enum { COMMAND_SIZE = 9, ENTRY_SIZE = sizeof(struct member) + 32 };

/* As store/lua/ has them, in the order of enum mme_order. */
static const char *const order_names[ORDER_COUNT] = {"weight", "draining", "name", "overload"};

static void write_text(struct writer *writer, const char *text)
{
    write_u8(writer, (uint8_t)strlen(text));
    write_bytes(writer, bytes_of_text(text));
}

static void copy_text(struct bytes bytes, char *text, size_t size)
{
    snprintf(text, size, "%.*s", (int)bytes.size, bytes.size ? (const char *)bytes.data : "");
}

static void read_text(struct reader *reader, char *text, size_t size)
{
    copy_text(read_bytes(reader, read_u8(reader)), text, size);
}

static void write_endpoint(struct writer *writer, const struct endpoint *endpoint)
{
    write_u8(writer, endpoint->address.size);
    write_bytes(writer, ip_bytes(&endpoint->address));
    write_u16(writer, endpoint->port);
}

/* None, in the entry of an earlier release. */
static struct endpoint read_endpoint(struct reader *reader)
{
    struct endpoint endpoint = {0};

    if (reader->left) {
        endpoint.address = ip_from_bytes(read_bytes(reader, read_u8(reader)));
        endpoint.port = read_u16(reader);
    }
    return endpoint;
}

/* All but the time, which the store puts in front. */
static struct bytes write_entry(struct writer *writer, const struct member *member, bool dead)
{
    const struct mme_report *mme = &member->mme;

    write_u64(writer, member->id);
    write_u8(writer, dead);

    struct length_mark mark = length_begin(writer, 2);

    write_text(writer, member->role);
    write_text(writer, member->host);
    write_text(writer, member->version);
    write_u32(writer, member->pid);
    write_u64(writer, member->home);
    write_u64(writer, member->pool_digest);
    write_text(writer, mme->bus);
    write_u8(writer, mme->weight);
    write_u8(writer, (mme->has_enbs ? HAS_ENBS : 0) | (mme->draining ? DRAINING : 0) |
                         (mme->takes_chores ? TAKES_CHORES : 0));
    write_endpoint(writer, &member->metrics);
    write_endpoint(writer, &member->supervisor_metrics);
    write_u64(writer, member->apn_digest);
    length_end(writer, mark);
    write_bytes(writer, bytes_of_text(dead ? "" : member->status));
    return written(writer);
}

static bool read_entry(struct bytes entry, struct member *member)
{
    struct reader reader = reader_of(entry);
    struct mme_report *mme = &member->mme;

    member->heard_at = read_u64(&reader);
    member->id = read_u64(&reader);
    member->dead = read_u8(&reader);

    struct reader fields = read_nested(&reader, read_u16(&reader));

    read_text(&fields, member->role, sizeof member->role);
    read_text(&fields, member->host, sizeof member->host);
    read_text(&fields, member->version, sizeof member->version);
    member->pid = read_u32(&fields);
    member->home = read_u64(&fields);
    member->pool_digest = read_u64(&fields);
    read_text(&fields, mme->bus, sizeof mme->bus);
    mme->weight = read_u8(&fields);

    uint8_t flags = read_u8(&fields);

    mme->has_enbs = flags & HAS_ENBS;
    mme->draining = flags & DRAINING;
    mme->takes_chores = flags & TAKES_CHORES;
    member->metrics = read_endpoint(&fields);
    member->supervisor_metrics = read_endpoint(&fields);
    member->apn_digest = fields.left >= sizeof(uint64_t) ? read_u64(&fields) : 0;
    copy_text(read_rest(&reader), member->status, sizeof member->status);
    return !fields.failed;
}

/* Its field in the hash. */
static uint64_t place_of(const struct member *member)
{
    return member_is_frontend(member) ? incarnation_mme_code(member->id) : member->id;
}

/* What changes with every heartbeat. */
static struct word head_of(const struct member *seen)
{
    struct word head = {0};
    struct writer writer = WRITER_OF(head.data);

    if (seen) {
        write_u64(&writer, seen->heard_at);
        write_u64(&writer, seen->id);
        write_u8(&writer, seen->dead);
    }
    head.size = writer.size;
    return head;
}

static int compare_members(const void *a, const void *b)
{
    const struct member *first = a;
    const struct member *second = b;
    int by_role = strcmp(first->role, second->role);

    return by_role ? by_role
                   : (place_of(first) > place_of(second)) - (place_of(first) < place_of(second));
}

/* The reply starts with the time and the entries. One that cannot be read is left out. */
static struct membership read_membership(const redisReply *reply)
{
    const redisReply *entries = reply->element[1];
    struct membership all = {.now = (uint64_t)reply->element[0]->integer,
                             .members = must_alloc(entries->elements * sizeof *all.members + 1)};

    for (size_t i = 0; i < entries->elements; i++)
        all.count += read_entry(reply_bytes(entries->element[i]), &all.members[all.count]);
    qsort(all.members, all.count, sizeof *all.members, compare_members);
    return all;
}

const struct member *membership_find_mme(const struct membership *all, uint8_t mme_code)
{
    for (size_t i = 0; i < all->count; i++)
        if (member_is_frontend(&all->members[i]) && place_of(&all->members[i]) == mme_code)
            return &all->members[i];
    return NULL;
}

void membership_free(struct membership *all)
{
    free(all->members);
    *all = (struct membership){0};
}

static void read_orders(const redisReply *reply, struct mme_orders *orders)
{
    char text[8];
    uint64_t weight = 0;

    memset(orders, 0, sizeof *orders);
    copy_text(reply_bytes(reply->element[ORDER_WEIGHT]), text, sizeof text);
    orders->has_weight = number_parse(text, 0, UINT8_MAX, &weight);
    orders->weight = (uint8_t)weight;
    orders->draining = reply_bytes(reply->element[ORDER_DRAINING]).size;
    copy_text(reply_bytes(reply->element[ORDER_NAME]), orders->name, sizeof orders->name);
    copy_text(reply_bytes(reply->element[ORDER_OVERLOAD]), orders->overload,
              sizeof orders->overload);
}

static void finish_beat(const struct call *call, enum store_status status, redisReply *reply)
{
    struct beat *beat = call->context;

    if (status != STORE_OK || reply->type != REDIS_REPLY_ARRAY) {
        beat->done(beat, status == STORE_OK ? (enum beat_verdict)reply->integer : BEAT_UNAVAILABLE);
        return;
    }

    struct reader commands = reader_of(reply_bytes(reply->element[3]));

    beat->all = read_membership(reply);
    read_orders(reply->element[2], &beat->orders);
    beat->command_count = commands.left / COMMAND_SIZE;
    beat->commands = must_alloc(beat->command_count * sizeof *beat->commands + 1);
    for (size_t i = 0; i < beat->command_count; i++) {
        beat->commands[i].imsi = read_u64(&commands);
        beat->commands[i].command = read_u8(&commands);
    }
    beat->done(beat, BEAT_TAKEN);
    free(beat->commands);
    membership_free(&beat->all);
}

void members_beat(struct store *store, const struct member *self, struct bytes secrets,
                  size_t most_commands, struct beat *beat)
{
    uint8_t entry[ENTRY_SIZE];
    struct word place = decimal_word(place_of(self));
    struct word most = decimal_word(most_commands);
    struct bytes words[] = {FUNCTION("beat"),
                            MEMBERS,
                            word_bytes(&place),
                            write_entry(&WRITER_OF(entry), self, false),
                            secrets,
                            word_bytes(&most)};

    store_call(store, &(struct call){finish_beat, .context = beat}, words, ARRAY_SIZE(words));
}

/* What is left of it: a tombstone, or nothing. */
static struct bytes write_remains(struct writer *writer, const struct member *member)
{
    return member_is_frontend(member) ? write_entry(writer, member, true) : WORD("");
}

void members_evict(struct store *store, const struct member *member, const struct member *seen)
{
    uint8_t entry[ENTRY_SIZE];
    struct word place = decimal_word(place_of(member));
    struct word head = head_of(seen);
    struct bytes words[] = {FUNCTION("replace_member"), MEMBERS, word_bytes(&place),
                            write_remains(&WRITER_OF(entry), member), word_bytes(&head)};

    store_call(store, &(struct call){0}, words, ARRAY_SIZE(words));
}

static void finish_leave(const struct call *call, enum store_status status, redisReply *reply)
{
    (void)reply;
    call->done.plain(call->context, status);
}

void members_leave(struct store *store, const struct member *self, store_done *done, void *context)
{
    uint8_t entry[ENTRY_SIZE];
    struct word place = decimal_word(place_of(self));
    struct bytes words[] = {FUNCTION("leave"), MEMBERS, word_bytes(&place),
                            write_remains(&WRITER_OF(entry), self)};

    store_call(store, &(struct call){finish_leave, .done.plain = done, .context = context}, words,
               ARRAY_SIZE(words));
}

static void finish_look(const struct call *call, enum store_status status, redisReply *reply)
{
    const struct members_look *look = call->context;
    struct membership all = status == STORE_OK ? read_membership(reply) : (struct membership){0};

    look->done(look->context, status == STORE_OK ? &all : NULL);
    membership_free(&all);
}

void members_look(struct store *store, struct members_look *look)
{
    struct bytes words[] = {FUNCTION("members"), MEMBERS};

    store_call(store, &(struct call){finish_look, .context = look}, words, ARRAY_SIZE(words));
}

enum outcome members_list(struct subscribers *subscribers, struct membership *all)
{
    struct bytes words[] = {FUNCTION("members"), MEMBERS};
    redisReply *reply = blocking_call(subscribers, words, ARRAY_SIZE(words));

    *all = (struct membership){0};
    if (!reply)
        return OUTCOME_FAILED;
    *all = read_membership(reply);
    freeReplyObject(reply);
    return OUTCOME_DONE;
}

enum outcome members_claim(struct subscribers *subscribers, const struct member *self,
                           const struct member *seen)
{
    uint8_t entry[ENTRY_SIZE];
    struct word place = decimal_word(place_of(self));
    struct word head = head_of(seen);
    struct bytes words[] = {FUNCTION("replace_member"), MEMBERS, word_bytes(&place),
                            write_entry(&WRITER_OF(entry), self, false), word_bytes(&head)};
    long long replaced;

    if (!blocking_number(subscribers, words, ARRAY_SIZE(words), &replaced))
        return OUTCOME_FAILED;
    return replaced ? OUTCOME_DONE : OUTCOME_CHANGED;
}

enum outcome members_order(struct subscribers *subscribers, uint8_t mme_code, enum mme_order order,
                           const char *text)
{
    struct word code = decimal_word(mme_code);
    struct bytes words[] = {FUNCTION("order"), MEMBERS, word_bytes(&code),
                            bytes_of_text(order_names[order]), bytes_of_text(text)};
    long long changed;

    return blocking_number(subscribers, words, ARRAY_SIZE(words), &changed) ? OUTCOME_DONE
                                                                            : OUTCOME_FAILED;
}

enum outcome members_get_orders(struct subscribers *subscribers, uint8_t mme_code,
                                struct mme_orders *orders)
{
    struct word code = decimal_word(mme_code);
    struct bytes words[] = {FUNCTION("orders"), MEMBERS, word_bytes(&code)};
    redisReply *reply = blocking_call(subscribers, words, ARRAY_SIZE(words));

    if (!reply)
        return OUTCOME_FAILED;
    read_orders(reply, orders);
    freeReplyObject(reply);
    return OUTCOME_DONE;
}

enum outcome members_command(struct subscribers *subscribers, const struct ue_command *commands,
                             size_t count, size_t *waiting)
{
    struct writer list = {.data = must_alloc(count * COMMAND_SIZE + 1),
                          .capacity = count * COMMAND_SIZE};

    for (size_t i = 0; i < count; i++) {
        write_u64(&list, commands[i].imsi);
        write_u8(&list, commands[i].command);
    }

    struct word most = decimal_word(MAX_QUEUED_COMMANDS);
    struct bytes words[] = {FUNCTION("command"), MEMBERS, written(&list), word_bytes(&most)};
    long long before = 0;
    bool answered = blocking_number(subscribers, words, ARRAY_SIZE(words), &before);
    bool fits = (size_t)before + count <= MAX_QUEUED_COMMANDS;

    free(list.data);
    *waiting = (size_t)before + (fits ? count : 0);
    if (!answered)
        return OUTCOME_FAILED;
    return fits ? OUTCOME_DONE : OUTCOME_HELD;
}

enum outcome members_offer_secrets(struct subscribers *subscribers, struct bytes offer,
                                   struct writer *stored)
{
    struct bytes words[] = {FUNCTION("secrets"), MEMBERS, offer};
    redisReply *reply = blocking_call(subscribers, words, ARRAY_SIZE(words));

    if (!reply)
        return OUTCOME_FAILED;
    write_bytes(stored, reply_bytes(reply));
    freeReplyObject(reply);
    return OUTCOME_DONE;
}
