#include "store/keys.h"

#include "store/client.h"

#define BITMAP_PREFIX "b:{pool}:"

void write_decimal(struct writer *writer, uint64_t number)
{
    uint8_t digits[20];
    size_t at = sizeof digits;

    do
        digits[--at] = (uint8_t)('0' + number % 10);
    while (number /= 10);
    write_bytes(writer, (struct bytes){digits + at, sizeof digits - at});
}

uint64_t decimal_value(struct bytes text)
{
    uint64_t number = 0;

    for (size_t i = 0; i < text.size; i++) {
        if (text.data[i] < '0' || text.data[i] > '9')
            return 0;
        number = 10 * number + (text.data[i] - '0');
    }
    return number;
}

static void append_decimal(struct word *word, uint64_t number)
{
    struct writer writer = {word->data, word->size, sizeof word->data, false};

    write_decimal(&writer, number);
    word->size = writer.size;
}

static void append_hex(struct word *word, struct bytes bytes)
{
    hex_format(bytes, (char *)word->data + word->size);
    word->size += 2 * bytes.size;
}

struct word decimal_word(uint64_t number)
{
    struct word word = {0};

    append_decimal(&word, number);
    return word;
}

struct word binary_word(uint64_t number)
{
    struct word word = {.size = 8};

    write_u64(&WRITER_OF(word.data), number);
    return word;
}

struct word shard_key(enum key_kind kind, unsigned shard)
{
    struct word key = {3, {kind, ':', '{'}};

    append_hex(&key, (struct bytes){&(uint8_t){(uint8_t)shard}, 1});
    key.data[key.size++] = '}';
    return key;
}

struct word numbered_key(enum key_kind kind, unsigned shard, uint64_t number)
{
    struct word key = shard_key(kind, shard);

    key.data[key.size++] = ':';
    append_decimal(&key, number);
    return key;
}

struct word record_key(subject_t subject)
{
    return numbered_key(KEY_RECORD, subject_shard(subject), subject);
}

struct word core_key(const char *kind, uint64_t number)
{
    struct word key = {0};
    struct writer writer = WRITER_OF(key.data);

    write_bytes(&writer, bytes_of_text(kind));
    write_bytes(&writer, WORD(":{core}:"));
    write_decimal(&writer, number);
    key.size = writer.size;
    return key;
}

struct bytes key_tag(struct bytes key)
{
    const uint8_t *open = memchr(key.data, '{', key.size);
    const uint8_t *close = open ? memchr(open, '}', key.size - (size_t)(open - key.data)) : NULL;

    return close && close > open + 1 ? (struct bytes){open + 1, (size_t)(close - open - 1)} : key;
}

/* CRC-16/XMODEM. Tags are too short to repay a table. */
unsigned key_slot(struct bytes key)
{
    struct bytes tag = key_tag(key);
    unsigned crc = 0;

    for (size_t i = 0; i < tag.size; i++) {
        crc ^= (unsigned)tag.data[i] << 8;
        for (int bit = 0; bit < 8; bit++)
            crc = crc << 1 ^ (crc & 0x8000 ? 0x1021 : 0);
    }
    return crc & 0x3fff;
}

struct word guard_key(struct bytes key, uint32_t epoch)
{
    struct word guard = {0};
    struct writer writer = WRITER_OF(guard.data);

    write_u8(&writer, '{');
    write_bytes(&writer, key_tag(key));
    write_u8(&writer, '}');
    write_decimal(&writer, epoch);
    guard.size = writer.size;
    return guard;
}

static struct ip_prefix space_of(const struct ip_prefix *share)
{
    return (struct ip_prefix){share->address,
                              share->length > SPACE_BITS ? share->length - SPACE_BITS : 0};
}

uint32_t share_index(const struct ip_prefix *share)
{
    struct ip_prefix space = space_of(share);

    return (uint32_t)ip_subnet_index(&space, share->length, &share->address);
}

struct ip_prefix share_at(const struct ip_prefix *neighbour, uint32_t index)
{
    struct ip_prefix space = space_of(neighbour);

    return (struct ip_prefix){ip_subnet(&space, neighbour->length, index), neighbour->length};
}

struct word bitmap_key(const struct ip_prefix *share)
{
    struct word key = {sizeof BITMAP_PREFIX - 1, BITMAP_PREFIX};
    struct ip_prefix first = share_at(share, 0);

    append_hex(&key, ip_bytes(&first.address));
    key.data[key.size++] = '/';
    append_decimal(&key, share->length);
    return key;
}

bool bitmap_key_parse(struct bytes key, struct ip_prefix *share)
{
    struct reader reader = reader_of(key);
    char digits[2 * IPV6_SIZE + 1] = "";

    if (!bytes_equal(read_bytes(&reader, sizeof BITMAP_PREFIX - 1), WORD(BITMAP_PREFIX)))
        return false;

    bool is_ipv4 = reader.left < 2UL * IPV6_SIZE;

    *share = (struct ip_prefix){.address.size = is_ipv4 ? IPV4_SIZE : IPV6_SIZE};
    read_into(&reader, digits, 2UL * share->address.size);
    if (read_u8(&reader) != '/' || !hex_parse(digits, share->address.octets, share->address.size))
        return false;
    share->length = (uint8_t)decimal_value(read_rest(&reader));
    return share->length <= 8 * share->address.size;
}

void write_sqn_state(struct writer *writer, struct sqn_state sqn)
{
    write_u64(writer, sqn.sqn);
    write_u32(writer, sqn.epoch);
}

void snapshot_take_subscription(struct snapshot *snapshot, struct bytes value)
{
    struct reader reader = reader_of(value);

    if (value.size < SUBSCRIPTION_HEAD_SIZE) {
        snapshot->revision = DAMAGED;
        snapshot->subscription = UNREADABLE;
        return;
    }
    snapshot->revision = read_u64(&reader);
    snapshot->sqn.sqn = read_u64(&reader);
    snapshot->sqn.epoch = read_u32(&reader);
    snapshot->subscription = read_rest(&reader);
}
