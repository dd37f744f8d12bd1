#include "store/pools.h"

#include "store/client.h"
#include "store/keys.h"

enum { MAX_DOUBTS = 64 };

static void finish_lease(const struct call *call, enum store_status status, redisReply *reply)
{
    struct lease lease = {0};

    if (reply && reply->integer >= 0)
        lease = (struct lease){share_at(&call->lease.prefix, (uint32_t)reply->integer),
                               call->lease.token};
    call->done.lease(call->context, status, &lease);
}

/* Shares by their number within a pool. There are none when `first` is above `last`. */
struct range {
    uint64_t first;
    uint64_t last;
};

static struct range usable_shares(const struct lease_request *request)
{
    const struct ip_prefix *pool = &request->pool;
    bool is_ipv4 = pool->address.size == IPV4_SIZE;

    if (request->length <= pool->length || request->length > 8 * pool->address.size)
        return (struct range){1, 0};

    uint64_t last = UINT64_MAX >> (64 - min_u64(request->length - pool->length, 64));

    return is_ipv4 ? (struct range){2, last - 1} : (struct range){1, last};
}

/* The shares that may answer the request; they all lie in one space. */
static struct range candidates(const struct lease_request *request)
{
    struct range usable = usable_shares(request);

    if (!request->wanted.size)
        return (struct range){usable.first, min_u64(usable.last, (1 << SPACE_BITS) - 1)};
    if (usable.first > usable.last || !ip_prefix_contains(&request->pool, &request->wanted))
        return (struct range){1, 0};

    uint64_t wanted = ip_subnet_index(&request->pool, request->length, &request->wanted);

    return (struct range){max_u64(usable.first, wanted), min_u64(usable.last, wanted)};
}

bool lease_is_of_pool(const struct lease *lease, const struct ip_prefix *pool, uint8_t length)
{
    struct range range = candidates(&(struct lease_request){*pool, length, lease->prefix.address});

    return lease->prefix.length == length && range.first <= range.last;
}

void store_lease(struct store *store, const struct lease_request *request, imsi_t owner,
                 uint64_t token, uint64_t deadline_ms, lease_done *done, void *context)
{
    struct call call = {finish_lease, {.lease = done}, context, .is_change = true};
    struct range range = candidates(request);

    if (range.first > range.last) {
        store_answer(store, &call, STORE_OK);
        return;
    }

    struct ip_prefix share = {ip_subnet(&request->pool, request->length, range.first),
                              request->length};
    uint32_t index = share_index(&share);
    struct word key = bitmap_key(&share);
    struct word deadline = binary_word(deadline_ms);
    struct word first = decimal_word(index);
    struct word last = decimal_word(index + range.last - range.first);
    uint8_t lease[16];
    struct writer writer = WRITER_OF(lease);

    write_u64(&writer, token);
    write_u64(&writer, owner);
    call.lease = (struct lease){share, token};

    struct bytes any[] = {FUNCTION("lease_any"), word_bytes(&key),   written(&writer),
                          word_bytes(&deadline), word_bytes(&first), word_bytes(&last)};
    struct bytes wanted[] = {FUNCTION("lease_wanted"), word_bytes(&key), written(&writer),
                             word_bytes(&deadline), word_bytes(&first)};

    if (request->wanted.size)
        store_call(store, &call, wanted, ARRAY_SIZE(wanted));
    else
        store_call(store, &call, any, ARRAY_SIZE(any));
}

uint64_t pool_size(const struct lease_request *request)
{
    struct range range = candidates(request);

    return range.first > range.last ? 0 : range.last - range.first + 1;
}

static void finish_pool_use(const struct call *call, enum store_status status, redisReply *reply)
{
    call->done.pool_use(call->context, status, reply ? (uint64_t)reply->integer : 0);
}

void store_pool_use(struct store *store, const struct lease_request *request, pool_use_done *done,
                    void *context)
{
    struct call call = {finish_pool_use, {.pool_use = done}, .context = context};
    uint64_t size = pool_size(request);

    if (!size) {
        store_answer(store, &call, STORE_OK);
        return;
    }

    struct ip_prefix share = {ip_subnet(&request->pool, request->length, candidates(request).first),
                              request->length};
    struct word key = bitmap_key(&share);
    struct word first = decimal_word(share_index(&share));
    struct word last = decimal_word(share_index(&share) + size - 1);
    struct bytes words[] = {WORD("BITCOUNT"), word_bytes(&key), word_bytes(&first),
                            word_bytes(&last), WORD("BIT")};

    store_call(store, &call, words, ARRAY_SIZE(words));
}

static void finish_plain(const struct call *call, enum store_status status, redisReply *reply)
{
    (void)reply;
    call->done.plain(call->context, status);
}

static void tell(struct store *store, const struct call *call, const struct bytes function[3],
                 const struct lease *lease, uint64_t deadline_ms)
{
    if (lease->prefix.length > 8 * lease->prefix.address.size) {
        store_answer(store, call, STORE_OK);
        return;
    }

    struct word key = bitmap_key(&lease->prefix);
    struct word index = decimal_word(share_index(&lease->prefix));
    struct word token = binary_word(lease->token);
    struct word deadline = binary_word(deadline_ms);
    struct bytes words[] = {function[0],          function[1],        function[2],
                            word_bytes(&key),     word_bytes(&index), word_bytes(&token),
                            word_bytes(&deadline)};

    store_call(store, call, words, ARRAY_SIZE(words));
}

void store_doubt(struct store *store, const struct doubt *doubt, store_done *done, void *context)
{
    struct call call = {finish_plain, {.plain = done}, context, .is_change = true};

    tell(store, done ? &call : &(struct call){0}, (struct bytes[]){FUNCTION("doubt")},
         &doubt->lease, doubt->deadline_ms);
}

void store_confirm(struct store *store, const struct doubt *doubt)
{
    tell(store, &(struct call){.is_unhurried = true}, (struct bytes[]){FUNCTION("confirm")},
         &doubt->lease, doubt->deadline_ms);
}

void store_release(struct store *store, const struct lease *lease)
{
    tell(store, &(struct call){.is_unhurried = true}, (struct bytes[]){FUNCTION("release")}, lease,
         0);
}

static bool doubt_read(struct bytes bytes, struct doubt *doubt)
{
    struct reader reader = reader_of(bytes);
    struct ip_prefix space;

    doubt->lease.token = read_u64(&reader);
    doubt->owner = read_u64(&reader);
    doubt->deadline_ms = read_u64(&reader);

    uint32_t index = read_u32(&reader);

    if (!bitmap_key_parse(read_rest(&reader), &space))
        return false;
    doubt->lease.prefix = share_at(&space, index);
    return true;
}

static void finish_overdue(const struct call *call, enum store_status status, redisReply *reply)
{
    struct doubt doubts[MAX_DOUBTS];
    size_t count = 0;

    for (size_t i = 0; reply && i < reply->elements && count < MAX_DOUBTS; i++)
        count += doubt_read(reply_bytes(reply->element[i]), &doubts[count]);
    call->done.doubts(call->context, status, doubts, count);
}

void store_overdue_doubts(struct store *store, uint64_t now_ms, doubts_done *done, void *context)
{
    struct call call = {finish_overdue, {.doubts = done}, .context = context};
    struct word now = decimal_word(now_ms);
    struct word limit = decimal_word(MAX_DOUBTS);
    struct bytes words[] = {FUNCTION("overdue"), WORD("d:{pool}"), word_bytes(&now),
                            word_bytes(&limit)};

    store_call(store, &call, words, ARRAY_SIZE(words));
}
