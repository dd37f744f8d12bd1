/*
 * A packet filter as a line of text: terms in any order, each at most once. A term is a word
 * ("udp", "downlink") or a word and its value ("remote-port 5060").
 */
#include "common/config/notation.h"

#include <netinet/in.h>
#include <stdio.h>

/* Words that stand for a term and its value. */
static const struct shorthand {
    const char *word;
    const char *term;
    const char *value;
} shorthands[] = {
    {"icmp", "protocol", "1"},    {"tcp", "protocol", "6"},       {"udp", "protocol", "17"},
    {"esp", "protocol", "50"},    {"icmpv6", "protocol", "58"},   {"sctp", "protocol", "132"},
    {"uplink", "direction", "2"}, {"downlink", "direction", "1"}, {"both", "direction", "3"},
};

static bool parse_number(char *text, uint64_t most, uint32_t *out)
{
    uint64_t number = 0;
    bool valid = number_parse(text, 1, most, &number);

    *out = (uint32_t)number;
    return valid;
}

static bool parse_octet(char *text, uint64_t most, uint8_t *out)
{
    uint32_t number;
    bool valid = parse_number(text, most, &number);

    *out = (uint8_t)number;
    return valid;
}

static bool parse_protocol(char *text, void *out)
{
    return parse_octet(text, UINT8_MAX, out);
}

static bool parse_direction(char *text, void *out)
{
    return parse_octet(text, FILTER_BOTH_WAYS, out);
}

static bool parse_spi(char *text, void *out)
{
    return parse_number(text, UINT32_MAX, out);
}

static bool parse_flow_label(char *text, void *out)
{
    return parse_number(text, 0xfffff, out);
}

static bool parse_prefix(char *text, void *out)
{
    struct ip_prefix *prefix = out;

    if (ip_parse(text, &prefix->address))
        prefix->length = 8 * prefix->address.size;
    else if (!ip_prefix_parse(text, prefix))
        return false;
    prefix->address = ip_subnet(prefix, prefix->length, 0);
    return true;
}

static bool parse_ports(char *text, void *out)
{
    char *first = strsep(&text, "-");
    uint64_t low;
    uint64_t high;

    if (!number_parse(first, 0, UINT16_MAX, &low) ||
        !number_parse(text ? text : first, max_u64(low, 1), UINT16_MAX, &high))
        return false;
    *(struct port_range *)out = (struct port_range){(uint16_t)low, (uint16_t)high};
    return true;
}

static bool parse_tos(char *text, void *out)
{
    struct packet_filter *filter = out;
    uint64_t tos;

    filter->tos_mask = UINT8_MAX;
    if (!number_parse(strsep(&text, "/"), 0, UINT8_MAX, &tos))
        return false;
    filter->tos = (uint8_t)tos;
    return !text || parse_octet(text, UINT8_MAX, &filter->tos_mask);
}

#define AT(member) offsetof(struct packet_filter, member)

static const struct term {
    const char *word;
    bool (*parse)(char *text, void *out);
    size_t offset;
    const char *allowed;
} terms[] = {
    {"protocol", parse_protocol, AT(protocol), "a number from 1 to 255"},
    {"remote", parse_prefix, AT(remote), "an address or a prefix"},
    {"remote-port", parse_ports, AT(remote_ports), "a port, or a range such as 5060-5070"},
    {"local", parse_prefix, AT(local), "an address or a prefix"},
    {"local-port", parse_ports, AT(local_ports), "a port, or a range such as 5060-5070"},
    {"spi", parse_spi, AT(spi), "a 32-bit number above 0"},
    {"tos", parse_tos, 0, "an octet, or an octet and its mask such as 0xb8/0xfc"},
    {"flow-label", parse_flow_label, AT(flow_label), "a 20-bit number above 0"},
    {"direction", parse_direction, AT(direction), "no value: write uplink, downlink or both"},
};

static bool parse_term(const char *word, char **rest, struct packet_filter *filter, unsigned *seen,
                       struct problem *problem)
{
    char implied[8] = "";

    FOR_EACH (shorthand, shorthands)
        if (strcasecmp(word, shorthand->word) == 0) {
            word = shorthand->term;
            snprintf(implied, sizeof implied, "%s", shorthand->value);
        }
    FOR_EACH (term, terms) {
        if (strcasecmp(word, term->word) != 0)
            continue;

        char *value = implied[0] ? implied : strtok_r(NULL, " \t\n", rest);
        unsigned bit = 1U << (term - terms);

        if (*seen & bit)
            return refuse(problem, "the filter gives its %s twice", term->word);
        *seen |= bit;
        return (value && term->parse(value, (char *)filter + term->offset)) ||
               refuse(problem, "the filter's %s takes %s", term->word, term->allowed);
    }
    return refuse(
        problem,
        "a filter has no word \"%.14s\"; it has tcp, udp, icmp, icmpv6, esp, sctp, protocol, "
        "remote, remote-port, local, local-port, spi, tos, flow-label, uplink, downlink "
        "and both",
        text_printable(word).text);
}

/* The valid combinations are those of TS 23.060 table 12. */
static bool check_combination(const struct packet_filter *filter, struct problem *problem)
{
    bool has_ports = filter->local_ports.high || filter->remote_ports.high;
    unsigned families = filter->remote.address.size | filter->local.address.size |
                        (filter->flow_label ? IPV6_SIZE : 0);

    if (families == (IPV4_SIZE | IPV6_SIZE))
        return refuse(problem, "the filter mixes IPv4 and IPv6");
    if (has_ports && filter->spi)
        return refuse(problem, "a filter has ports or an spi, but not both");
    if (has_ports && (filter->protocol == IPPROTO_ICMP || filter->protocol == IPPROTO_ICMPV6 ||
                      filter->protocol == IPPROTO_ESP))
        return refuse(problem, "the filter's protocol has no ports");
    if (filter->flow_label && (has_ports || filter->spi || filter->protocol))
        return refuse(problem, "a filter with a flow-label has no protocol, ports or spi");
    if (!families && !has_ports && !filter->protocol && !filter->spi && !filter->tos_mask)
        return refuse(problem, "the filter names no traffic; for all of it, use remote 0.0.0.0/0");
    return true;
}

bool filter_parse(const char *text, struct packet_filter *filter, struct problem *problem)
{
    char copy[512];
    char *rest;
    unsigned seen = 0;

    memset(filter, 0, sizeof *filter);
    filter->direction = FILTER_BOTH_WAYS;
    if (snprintf(copy, sizeof copy, "%s", text) >= (int)sizeof copy)
        return refuse(problem, "the filter is longer than %zu characters", sizeof copy - 1);
    for (char *word = strtok_r(copy, " \t\n", &rest); word; word = strtok_r(NULL, " \t\n", &rest))
        if (!parse_term(word, &rest, filter, &seen, problem))
            return false;
    return check_combination(filter, problem);
}

#define APPEND(line, ...) text_append((line)->text, sizeof(line)->text, __VA_ARGS__)

static void append_term(struct filter_text *line, const char *term, unsigned value)
{
    char digits[16];

    snprintf(digits, sizeof digits, "%u", value);
    FOR_EACH (shorthand, shorthands)
        if (strcmp(shorthand->term, term) == 0 && strcmp(shorthand->value, digits) == 0) {
            APPEND(line, " %s", shorthand->word);
            return;
        }
    if (value)
        APPEND(line, " %s %s", term, digits);
}

static void append_side(struct filter_text *line, const char *side, const struct ip_prefix *prefix,
                        struct port_range ports)
{
    if (prefix->address.size)
        APPEND(line, " %s %s", side, ip_prefix_text(prefix).text);
    if (ports.high)
        APPEND(line, " %s-port %u", side, ports.low);
    if (ports.high > ports.low)
        APPEND(line, "-%u", ports.high);
}

struct filter_text filter_text(const struct packet_filter *filter)
{
    struct filter_text line = {""};

    append_term(&line, "protocol", filter->protocol);
    append_side(&line, "remote", &filter->remote, filter->remote_ports);
    append_side(&line, "local", &filter->local, filter->local_ports);
    append_term(&line, "spi", filter->spi);
    if (filter->tos_mask)
        APPEND(&line, " tos 0x%02x/0x%02x", filter->tos, filter->tos_mask);
    append_term(&line, "flow-label", filter->flow_label);
    if (filter->direction != FILTER_BOTH_WAYS)
        append_term(&line, "direction", filter->direction);
    memmove(line.text, line.text + 1, strlen(line.text));
    return line;
}
