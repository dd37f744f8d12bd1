/* Inside store/ only: the names of keys, and the fixed heads of values (docs/store.md). */
#pragma once

#include "common/base/ip.h"
#include "store/records.h"

/* A key's first letter. store/lua/ derives keys from one another by replacing it. */
enum key_kind {
    KEY_RECORD = 'r',
    KEY_RADIO_CAPABILITY = 'a',
    KEY_SET_ASIDE = 'x',
    KEY_HISTORY = 'h',
    KEY_STRANGERS = 'k',
    KEY_SUBSCRIPTIONS = 's',
    KEY_TIMERS = 't',
    KEY_CLAIMS = 'c',
    KEY_TALLIES = 'y',
    KEY_TOTALS = 'z',
    KEY_CHARGES = 'g',
    KEY_CHARGE_BATCH = 'w',
    KEY_USAGE = 'u',
    KEY_EPOCH = 'e',
    KEY_BITMAP = 'b',
    KEY_LEASES = 'l',
    KEY_RESERVATIONS = 'v',
    KEY_DOUBTS = 'd',
    KEY_CURSORS = 'n',
    KEY_DIRECTORY = 'i',
    KEY_DIRECTORY_DOUBTS = 'j',
};

#define DIRECTORY_KEY "i:{pool}"

enum { SPACE_BITS = 24, SUBSCRIPTION_HEAD_SIZE = 20 };

/* The version or revision of a value that is too short to have one. */
#define DAMAGED UINT64_MAX
/* What stands for its content: half a varint, which no schema reads. */
#define UNREADABLE ((struct bytes){(const uint8_t *)"\x80", 1})

/* A key or a short argument, returned by value. */
struct word {
    size_t size;
    uint8_t data[48];
};

static inline struct bytes word_bytes(const struct word *word)
{
    return (struct bytes){word->data, word->size};
}

void write_decimal(struct writer *writer, uint64_t number);
/* 0 unless all the bytes are digits. */
uint64_t decimal_value(struct bytes text);

struct word decimal_word(uint64_t number);
struct word binary_word(uint64_t number);

struct word shard_key(enum key_kind kind, unsigned shard);
struct word numbered_key(enum key_kind kind, unsigned shard, uint64_t number);
struct word record_key(subject_t subject);
/* "KIND:{core}:NUMBER" */
struct word core_key(const char *kind, uint64_t number);

/* What Redis Cluster hashes: the text in the first braces, or else the whole key. */
struct bytes key_tag(struct bytes key);
unsigned key_slot(struct bytes key);
/* A key in the slot of `key` that never exists. See routing.c. */
struct word guard_key(struct bytes key, uint32_t epoch);

/* A share's number is its prefix. The low SPACE_BITS are its index; the rest name its space. */
struct word bitmap_key(const struct ip_prefix *share);
uint32_t share_index(const struct ip_prefix *share);
/* The share with this index in the space of `neighbour`. */
struct ip_prefix share_at(const struct ip_prefix *neighbour, uint32_t index);
/* Gives the first share of the space. */
bool bitmap_key_parse(struct bytes key, struct ip_prefix *share);

struct listing listing_read(struct bytes entry);

void write_sqn_state(struct writer *writer, struct sqn_state sqn);
/* Fills in the revision, the SQN and the subscription. */
void snapshot_take_subscription(struct snapshot *snapshot, struct bytes value);
