#include "common/wire/flow_description.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

static void write_word(struct writer *writer, const char *word)
{
    write_u8(writer, ' ');
    write_bytes(writer, bytes_of_text(word));
}

static void write_range(struct writer *writer, unsigned low, unsigned high)
{
    char text[24];

    if (low == high)
        snprintf(text, sizeof text, "%u", low);
    else
        snprintf(text, sizeof text, "%u-%u", low, high);
    write_word(writer, text);
}

static void write_side(struct writer *writer, const struct ip_prefix *prefix, const char *anywhere,
                       struct port_range ports)
{
    write_word(writer, prefix->address.size ? ip_prefix_text(prefix).text : anywhere);
    if (ports.high)
        write_range(writer, ports.low, ports.high);
}

void flow_description_write(struct writer *writer, const struct packet_filter *filter)
{
    write_bytes(writer, bytes_of_text("permit out"));
    if (filter->protocol)
        write_range(writer, filter->protocol, filter->protocol);
    else
        write_word(writer, "ip");
    write_word(writer, "from");
    write_side(writer, &filter->remote, "any", filter->remote_ports);
    write_word(writer, "to");
    write_side(writer, &filter->local, "assigned", filter->local_ports);
}

struct words {
    char *current; /* NULL at the end */
    char *rest;
};

static void advance(struct words *words)
{
    words->current = strtok_r(NULL, " ", &words->rest);
}

static bool take(struct words *words, const char *word)
{
    if (!words->current || strcmp(words->current, word) != 0)
        return false;
    advance(words);
    return true;
}

/* "5060" or "5060-5069". A filter cannot say "only 0", because there 0 means any. */
static bool take_range(struct words *words, struct port_range *range)
{
    char *end;

    if (!words->current || !isdigit((unsigned char)words->current[0]))
        return false;

    unsigned long low = strtoul(words->current, &end, 10);
    unsigned long high = low;

    if (end[0] == '-' && isdigit((unsigned char)end[1]))
        high = strtoul(end + 1, &end, 10);
    if (*end || low > high || high == 0 || high > UINT16_MAX)
        return false;
    *range = (struct port_range){(uint16_t)low, (uint16_t)high};
    advance(words);
    return true;
}

/* RFC 6733 4.3.1 has only "ip" and numbers, but PCRFs also write the names that ipfw knows. */
static bool take_protocol(struct words *words, uint8_t *protocol)
{
    static const struct {
        const char *name;
        uint8_t number;
    } names[] = {{"ip", 0}, {"icmp", 1}, {"tcp", 6}, {"udp", 17}, {"esp", 50}, {"sctp", 132}};
    struct port_range number = {0};

    FOR_EACH (known, names) {
        *protocol = known->number;
        if (take(words, known->name))
            return true;
    }

    bool taken = take_range(words, &number);

    *protocol = (uint8_t)number.low;
    return taken && number.high == *protocol;
}

static bool take_side(struct words *words, struct ip_prefix *prefix, struct port_range *ports)
{
    *prefix = (struct ip_prefix){0};
    *ports = (struct port_range){0};
    if (!take(words, "any") && !take(words, "assigned")) {
        if (!words->current)
            return false;
        if (ip_parse(words->current, &prefix->address))
            prefix->length = 8 * prefix->address.size;
        else if (!ip_prefix_parse(words->current, prefix))
            return false;
        advance(words);
    }
    take_range(words, ports);
    return true;
}

bool flow_description_read(struct bytes text, struct packet_filter *filter)
{
    char copy[256];
    struct words words;

    if (!text.size || text.size >= sizeof copy || memchr(text.data, '\0', text.size))
        return false;
    memcpy(copy, text.data, text.size);
    copy[text.size] = '\0';
    words.current = strtok_r(copy, " ", &words.rest);
    return take(&words, "permit") && take(&words, "out") &&
           take_protocol(&words, &filter->protocol) && take(&words, "from") &&
           take_side(&words, &filter->remote, &filter->remote_ports) && take(&words, "to") &&
           take_side(&words, &filter->local, &filter->local_ports) && !words.current;
}
