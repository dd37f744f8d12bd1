/* The kinds of value that a setting can have. */
#include "common/config/setting.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/un.h>

#include "common/config/cluster.h"
#include "common/config/notation.h"

void setting_store(void *out, size_t size, uint64_t number)
{
    if (size == sizeof(uint8_t))
        *(uint8_t *)out = (uint8_t)number;
    else if (size == sizeof(uint16_t))
        *(uint16_t *)out = (uint16_t)number;
    else if (size == sizeof(uint32_t))
        *(uint32_t *)out = (uint32_t)number;
    else
        *(uint64_t *)out = number;
}

struct label setting_allowed(const struct setting *setting)
{
    const struct value_type *type = setting->type;
    struct label label;

    snprintf(label.text, sizeof label.text, "%s", type->allowed);
    if (type->bound_text)
        text_append(label.text, sizeof label.text, " from %s to %s",
                    type->bound_text(setting->least).text, type->bound_text(setting->most).text);
    for (size_t i = setting->least; setting->choices && setting->choices[i]; i++)
        text_append(label.text, sizeof label.text, "%s %s", i > setting->least ? "," : "",
                    setting->choices[i]);
    if (type == &name_type)
        text_append(label.text, sizeof label.text, ", at most %zu characters", setting->size - 1);
    return label;
}

/* Defines NAME_type; the body of its parser follows. */
#define VALUE_TYPE(name, allowed, bound_text)                                                 \
    static bool parse_##name(const struct setting *, const char *, void *, struct problem *); \
    const struct value_type name##_type = {parse_##name, allowed, bound_text};                \
    static bool parse_##name(const struct setting *setting __attribute__((unused)),           \
                             const char *text, void *out,                                     \
                             struct problem *problem __attribute__((unused)))

static struct label number_text(uint64_t number)
{
    struct label label;

    snprintf(label.text, sizeof label.text, "%" PRIu64, number);
    return label;
}

static bool store_in_range(const struct setting *setting, void *out, uint64_t number)
{
    setting_store(out, setting->size, number);
    return number >= setting->least && number <= setting->most;
}

static bool store_text(const struct setting *setting, void *out, const char *text)
{
    return text[0] && (size_t)snprintf(out, setting->size, "%s", text) < setting->size;
}

static bool is_alphanumeric_or(const char *others, const char *text)
{
    while (*text && (isalnum((unsigned char)*text) || strchr(others, *text)))
        text++;
    return !*text;
}

VALUE_TYPE(number, "a number", number_text)
{
    uint64_t number;

    return number_parse(text, 0, UINT64_MAX, &number) && store_in_range(setting, out, number);
}

VALUE_TYPE(duration, "a duration, with its unit,", duration_text)
{
    uint64_t milliseconds;

    return duration_parse(text, &milliseconds) && store_in_range(setting, out, milliseconds);
}

VALUE_TYPE(rate, "a bit rate", rate_text)
{
    uint64_t rate;

    return rate_parse(text, &rate) && store_in_range(setting, out, rate);
}

VALUE_TYPE(rates, "UP/DOWN as in 10M/50M, each a bit rate", rate_text)
{
    struct bit_rates *rates = out;

    return rates_parse(text, rates) && min_u64(rates->uplink, rates->downlink) >= setting->least;
}

VALUE_TYPE(boolean, "true or false", NULL)
{
    return boolean_parse(text, out);
}

VALUE_TYPE(choice, "one of", NULL)
{
    for (size_t i = setting->least; setting->choices[i]; i++)
        if (strcasecmp(text, setting->choices[i]) == 0) {
            setting_store(out, setting->size, i);
            return true;
        }
    return false;
}

/* ASN.1's PrintableString, which is also within the GSM 7-bit alphabet. */
VALUE_TYPE(name, "ASCII letters, digits, spaces and ' ( ) + , - . / : = ?", NULL)
{
    return is_alphanumeric_or(" '()+,-./:=?", text) && store_text(setting, out, text);
}

VALUE_TYPE(device, "a device name of at most 15 letters, digits, - and _", NULL)
{
    return is_alphanumeric_or("-_", text) && store_text(setting, out, text);
}

VALUE_TYPE(redis, "HOST:PORT, or the absolute path of a socket in at most 107 bytes", NULL)
{
    const char *colon = strrchr(text, ':');
    uint64_t port;

    if (text[0] == '/')
        return strlen(text) < sizeof((struct sockaddr_un *)0)->sun_path &&
               store_text(setting, out, text);
    return colon && colon > text && is_alphanumeric_or("-_.:[]", text) &&
           number_parse(colon + 1, 1, UINT16_MAX, &port) && store_text(setting, out, text);
}

/* It words its own refusal, because the usual one quotes the value. */
VALUE_TYPE(password, "text of 1 to 255 bytes", NULL)
{
    return store_text(setting, out, text) || refuse(problem, "must be %s", password_type.allowed);
}

VALUE_TYPE(plmn, "MCC-MNC, as in 001-01 or 311-280", NULL)
{
    return plmn_parse(text, out);
}

/* TS 23.003 19.4.2.3 reserves 0 and 0xfffe. */
VALUE_TYPE(tac, "a number from 1 to 65535, but not 65534", NULL)
{
    uint64_t tac = 0;
    bool valid = number_parse(text, 1, UINT16_MAX, &tac);

    *(uint16_t *)out = (uint16_t)tac;
    return valid && tac != 0xfffe;
}

VALUE_TYPE(apn, "at most 62 letters, digits, hyphens and dots", NULL)
{
    return apn_is_valid(text) && store_text(setting, out, text);
}

static bool is_unicast(const struct ip_address *address)
{
    static const uint8_t zeros[IPV6_SIZE];

    if (address->size == IPV4_SIZE)
        return address->octets[0] > 0 && address->octets[0] < 224;
    return address->octets[0] != 0xff && memcmp(address->octets, zeros, sizeof zeros) != 0;
}

VALUE_TYPE(address, "one host's IPv4 or IPv6 address", NULL)
{
    return ip_parse(text, out) && is_unicast(out);
}

VALUE_TYPE(prefix, "an address, or a prefix such as 192.0.2.0/28", NULL)
{
    struct ip_prefix *prefix = out;

    if (!ip_parse(text, &prefix->address))
        return ip_prefix_parse(text, prefix);
    prefix->length = 8 * prefix->address.size;
    return true;
}

VALUE_TYPE(endpoint, "one host's ADDRESS:PORT, with an IPv6 address in brackets", NULL)
{
    struct endpoint *endpoint = out;

    return endpoint_parse(text, endpoint) && is_unicast(&endpoint->address);
}

VALUE_TYPE(listener, "off, or ADDRESS:PORT with an IPv6 address in brackets", NULL)
{
    *(struct endpoint *)out = (struct endpoint){0};
    return strcasecmp(text, "off") == 0 || endpoint_parse(text, out);
}

VALUE_TYPE(resolver, "one host's address, or ADDRESS:PORT if the port is not 53", NULL)
{
    struct endpoint *endpoint = out;

    endpoint->port = 53;
    return (ip_parse(text, &endpoint->address) || endpoint_parse(text, endpoint)) &&
           is_unicast(&endpoint->address);
}

VALUE_TYPE(domain, "a domain name of at most 127 letters, digits, hyphens and dots", NULL)
{
    return is_alphanumeric_or("-.", text) && store_text(setting, out, text) && text[0] != '.' &&
           text[strlen(text) - 1] != '.' && !strstr(text, "..");
}

VALUE_TYPE(realms, "a domain name, or \"*\" for all", NULL)
{
    return strcmp(text, "*") == 0 ? store_text(setting, out, text)
                                  : parse_domain(setting, text, out, problem);
}

VALUE_TYPE(imei_prefix, "the first 8 to 14 digits of an IMEI", NULL)
{
    return (*(digits_t *)out = digits_parse(text, 8, 14)) != 0;
}

VALUE_TYPE(imsi_prefix, "the first 3 to 15 digits of an IMSI", NULL)
{
    return (*(digits_t *)out = digits_parse(text, 3, IMSI_MAX_DIGITS)) != 0;
}

VALUE_TYPE(dialled, "2 to 8 digits", NULL)
{
    return (*(digits_t *)out = digits_parse(text, 2, 8)) != 0;
}

/* As for a password. */
VALUE_TYPE(radius_secret, "text of 1 to 128 bytes", NULL)
{
    return store_text(setting, out, text) ||
           refuse(problem, "must be %s", radius_secret_type.allowed);
}

VALUE_TYPE(file, "an absolute path of at most 255 bytes", NULL)
{
    return text[0] == '/' && store_text(setting, out, text);
}

/* Its own words for a refusal, since the usual ones would repeat the text. */
VALUE_TYPE(secret, "16 to 256 characters", NULL)
{
    return (strlen(text) >= MIN_SECRET_SIZE && store_text(setting, out, text)) ||
           refuse(problem, "must be %s; 'openssl rand -hex 32' makes a good one",
                  secret_type.allowed);
}

VALUE_TYPE(metrics, "off, or ADDRESS:PORT with a port up to 65456", NULL)
{
    struct metrics_config *metrics = out;
    const char *colon = strrchr(text, ':');
    int brackets = text[0] == '[';
    char host[64];
    uint64_t port;

    *metrics = (struct metrics_config){0};
    if (strcasecmp(text, "off") == 0)
        return true;
    if (!colon || (brackets && colon[-1] != ']') ||
        !number_parse(colon + 1, 1, UINT16_MAX + 1 - METRICS_PORTS, &port))
        return false;
    snprintf(host, sizeof host, "%.*s", (int)(colon - text) - 2 * brackets, text + brackets);
    metrics->port = (uint16_t)port;
    return ip_parse(host, &metrics->address) &&
           (is_unicast(&metrics->address) ||
            ip_equal(&metrics->address, &(struct ip_address){.size = metrics->address.size}));
}

static bool parse_pool(const struct setting *setting, const char *text, size_t family,
                       struct ip_prefix *pool, struct problem *problem)
{
    if (!ip_prefix_parse(text, pool) || pool->address.size != family ||
        !is_unicast(&pool->address) || pool->length < setting->least)
        return false;
    if (pool->length > setting->most)
        return refuse(problem, "%s is too small for a gateway and a UE; the smallest pool is a /%u",
                      text, (unsigned)setting->most);

    struct ip_prefix network = {ip_subnet(pool, pool->length, 0), pool->length};

    return ip_equal(&network.address, &pool->address) ||
           refuse(problem, "%s is not the start of its network; write %s", text,
                  ip_prefix_text(&network).text);
}

VALUE_TYPE(ipv4_pool, "an IPv4 prefix such as 10.45.0.0/16, with a length", number_text)
{
    return parse_pool(setting, text, IPV4_SIZE, out, problem);
}

VALUE_TYPE(ipv6_pool, "an IPv6 prefix such as 2001:db8:45::/48, with a length", number_text)
{
    return parse_pool(setting, text, IPV6_SIZE, out, problem);
}

VALUE_TYPE(filter, "a packet filter such as \"udp remote-port 5060\"", NULL)
{
    return filter_parse(text, out, problem);
}

/* It sets two members, so `out` is the whole configuration. NAS counts in quarters of an hour. */
VALUE_TYPE(time_zone, "host, or an offset from -12:00 to +14:00 in steps of 15 minutes", NULL)
{
    struct config *config = out;
    uint64_t hours;
    uint64_t minutes;

    if (strcasecmp(text, "host") == 0)
        return true;
    if (strlen(text) != 6 || !strchr("+-", text[0]) || text[3] != ':' ||
        !number_parse((char[]){text[1], text[2], '\0'}, 0, 14, &hours) ||
        !number_parse(text + 4, 0, 45, &minutes) || minutes % 15)
        return false;
    config->has_time_zone = true;
    config->time_zone_minutes = (int16_t)((text[0] == '-' ? -1 : 1) * (int)(60 * hours + minutes));
    return config->time_zone_minutes >= -12 * 60 && config->time_zone_minutes <= 14 * 60;
}

uint64_t setting_load(const void *value, size_t size)
{
    switch (size) {
    case sizeof(uint8_t):
        return *(const uint8_t *)value;
    case sizeof(uint16_t):
        return *(const uint16_t *)value;
    case sizeof(uint32_t):
        return *(const uint32_t *)value;
    default:
        return *(const uint64_t *)value;
    }
}
