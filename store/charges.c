#include "store/charges.h"

#include "store/blocking.h"
#include "store/keys.h"

static const struct field fields[] = {
    NUMBER(1, struct charge, id),
    NUMBER(2, struct charge, imsi),
    NUMBER(3, struct charge, by_sgw),
    NUMBER(4, struct charge, by_pgw),
    NUMBER(5, struct charge, node),
    TEXT(6, struct charge, apn.name),
    IP(7, struct charge, ipv4),
    STRUCT(8, struct charge, ipv6, ip_prefix_schema),
    NUMBER(9, struct charge, charging_id),
    NUMBER(10, struct charge, characteristics),
    NUMBER(11, struct charge, ebi),
    NUMBER(12, struct charge, qci),
    NUMBER(13, struct charge, arp),
    NUMBER(14, struct charge, cause),
    NUMBER(15, struct charge, start),
    NUMBER(16, struct charge, end),
    NUMBER(17, struct charge, volume.uplink),
    NUMBER(18, struct charge, volume.downlink),
    NUMBER(19, struct charge, uplink_packets),
    NUMBER(20, struct charge, downlink_packets),
    STRUCT(150, struct charge, csg, cell_csg_schema),
    NUMBER(170, struct charge, last_tac),
    NUMBER(171, struct charge, last_cell),
    NUMBER(172, struct charge, has_zone),
    NUMBER(173, struct charge, zone_minutes),
    NUMBER(180, struct charge, tac),
    NUMBER(181, struct charge, cell),
    STRUCT(190, struct charge, network, plmn_schema),
    NUMBER(191, struct charge, low_priority),
};
const struct schema charge_schema = SCHEMA(struct charge, fields);

void charges_append(struct writer *charges, const struct charge *charge)
{
    struct length_mark mark = length_begin(charges, 2);

    schema_write(charges, &charge_schema, charge);
    length_end(charges, mark);
}

static void finish_glance(const struct call *call, enum store_status status, redisReply *reply)
{
    (void)status;
    call->done.glance(call->context, !reply || reply->integer);
}

void store_glance_at_charges(struct store *store, uint64_t writer, charges_glance *done,
                             void *context)
{
    struct call call = {finish_glance, {.glance = done}, .context = context};
    struct word keys[2 * SHARD_COUNT];
    struct bytes words[1 + ARRAY_SIZE(keys)] = {WORD("EXISTS")};

    if (store_is_cluster(store)) {
        store_answer(store, &call, STORE_OK);
        return;
    }
    for (unsigned shard = 0; shard < SHARD_COUNT; shard++) {
        keys[shard] = shard_key(KEY_CHARGES, shard);
        keys[SHARD_COUNT + shard] = numbered_key(KEY_CHARGE_BATCH, shard, writer);
    }
    for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
        words[1 + i] = word_bytes(&keys[i]);
    store_call(store, &call, words, ARRAY_SIZE(words));
}

static void finish_take(const struct call *call, enum store_status status, redisReply *reply)
{
    struct charge_taker *taker = call->context;
    size_t count = reply ? reply->elements : 0;

    for (size_t i = 0; i < count; i++) {
        struct charge charge;

        if (schema_read(reply_bytes(reply->element[i]), &charge_schema, &charge))
            taker->each(taker, &charge);
    }
    taker->done(taker, status, count);
}

void store_take_charges(struct store *store, unsigned shard, uint64_t writer,
                        struct charge_taker *taker)
{
    struct word key = shard_key(KEY_CHARGES, shard);
    struct word name = decimal_word(writer);
    struct word most = decimal_word(MAX_CHARGE_BATCH);
    struct bytes words[] = {FUNCTION("take_charges"), word_bytes(&key), word_bytes(&name),
                            word_bytes(&most)};

    store_call(store, &(struct call){finish_take, .context = taker}, words, ARRAY_SIZE(words));
}

static void finish_written(const struct call *call, enum store_status status, redisReply *reply)
{
    (void)reply;
    call->done.plain(call->context, status);
}

void store_charges_written(struct store *store, unsigned shard, uint64_t writer, store_done *done,
                           void *context)
{
    struct word key = shard_key(KEY_CHARGES, shard);
    struct word name = decimal_word(writer);
    struct bytes words[] = {FUNCTION("charges_written"), word_bytes(&key), word_bytes(&name)};

    store_call(store, &(struct call){finish_written, {.plain = done}, context, .is_change = true},
               words, ARRAY_SIZE(words));
}

enum outcome subscribers_usage(struct subscribers *subscribers, imsi_t imsi,
                               struct data_volume *usage)
{
    struct word key = shard_key(KEY_USAGE, subject_shard(imsi));
    struct word subject = decimal_word(imsi);
    struct bytes words[] = {WORD("HGET"), word_bytes(&key), word_bytes(&subject)};
    redisReply *reply = blocking_call(subscribers, words, ARRAY_SIZE(words));

    if (!reply)
        return OUTCOME_FAILED;

    struct reader value = reader_of(reply_bytes(reply));

    usage->uplink = read_u64(&value);
    usage->downlink = read_u64(&value);
    freeReplyObject(reply);
    return OUTCOME_DONE;
}
