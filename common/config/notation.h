/* How values are written, alike in the configuration and on the command line. */
#pragma once

#include "common/base/text.h"
#include "common/wire/bearer.h"

/* The most that S1AP's BitRate holds. */
#define MAX_BIT_RATE UINT64_C(10000000000)

enum { DEFAULT_RULE_PRECEDENCE = 100, DEFAULT_ARP_PRIORITY = 8 };

/* Decimal, or hexadecimal after 0x. */
bool number_parse(const char *text, uint64_t least, uint64_t most, uint64_t *number);
/* true, yes, on or 1, and their opposites. */
bool boolean_parse(const char *text, bool *value);

/* 500ms, 6s, 54m, 1.5h. */
bool duration_parse(const char *text, uint64_t *milliseconds);
struct label duration_text(uint64_t milliseconds);

/* Bits a second, up to MAX_BIT_RATE: 9600, 128k, 2.5M, 1G. */
bool rate_parse(const char *text, uint64_t *rate);
struct label rate_text(uint64_t rate);
/* UP/DOWN, or one rate for both. */
bool rates_parse(const char *text, struct bit_rates *rates);
struct label rates_text(struct bit_rates rates);

struct filter_text {
    char text[256];
};

/* udp remote 192.0.2.0/24 remote-port 5060-5070 local-port 4000 downlink */
bool filter_parse(const char *text, struct packet_filter *filter, struct problem *problem);
struct filter_text filter_text(const struct packet_filter *filter);

/* Checks that the parts of a rule fit together. Its MBR is its GBR unless it has one. */
bool rule_complete(struct pcc_rule *rule, struct problem *problem);
