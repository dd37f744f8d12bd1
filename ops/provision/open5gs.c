/*
 * Open5GS's subscribers as mongoexport writes them: JSON objects one after another, or in an array.
 * They are parsed one at a time. The SQN is the next one to use, with five bits of IND as here, so
 * it serves as the last one used.
 */
#include "ops/provision/open5gs.h"

#include <inttypes.h>

#include "common/config/notation.h"
#include "ops/provision/progress.h"

#define SPACE " \t\n"

/* TS 29.272 7.3.29 to 7.3.31. */
enum { ALL_PACKET_SERVICES_BARRED = 1, EUTRAN_NOT_ALLOWED = 1 << 4, NO_NON_3GPP_HANDOVER = 1 << 5 };

static bool is_absent(const json_t *value)
{
    return !value || json_is_null(value);
}

static void add_fault(struct batch *batch, const char *key, const char *what)
{
    struct problem problem;

    refuse(&problem, "%s: must be %s", key, what);
    batch_add_fault(batch, problem.text);
}

static const json_t *unwrapped(const json_t *value)
{
    static const char *const wrappers[] = {"$numberLong", "$numberInt", "$numberDouble"};

    FOR_EACH (wrapper, wrappers)
        if (json_object_get(value, *wrapper))
            return json_object_get(value, *wrapper);
    return value;
}

uint64_t open5gs_number(struct batch *batch, const json_t *object, const char *key,
                        uint64_t otherwise)
{
    const json_t *value = unwrapped(json_object_get(object, key));

    if (is_absent(value))
        return otherwise;

    json_t *parsed =
        json_is_string(value) ? json_loads(json_string_value(value), JSON_DECODE_ANY, NULL) : NULL;
    const json_t *given = parsed ? parsed : value;
    double number = json_is_number(given) ? json_number_value(given) : -1;

    json_decref(parsed);
    if (number >= 0 && number <= 0x1p53 && number == (double)(uint64_t)number)
        return (uint64_t)number;
    add_fault(batch, key, "a whole number");
    return otherwise;
}

const char *open5gs_text(struct batch *batch, const json_t *object, const char *key)
{
    const json_t *value = json_object_get(object, key);

    if (!is_absent(value) && !json_is_string(value))
        add_fault(batch, key, "text in quotes");
    return json_is_string(value) ? json_string_value(value) : "";
}

/* A value and a power of 1000, or in the older layout kilobits. */
static uint64_t read_rate(struct batch *batch, const json_t *rates, const char *way)
{
    const json_t *rate = json_object_get(rates, way);
    bool has_unit = json_is_object(unwrapped(rate));
    uint64_t bits = open5gs_number(batch, has_unit ? rate : rates, has_unit ? "value" : way, 0);

    for (uint64_t unit = has_unit ? open5gs_number(batch, rate, "unit", 0) : 1;
         unit && bits && bits <= MAX_BIT_RATE; unit--)
        bits *= 1000;
    if (bits > MAX_BIT_RATE)
        BATCH_REMARK(batch, "lowering a bit rate to 10G, the most that S1AP carries");
    return min_u64(bits, MAX_BIT_RATE);
}

struct label open5gs_rates(struct batch *batch, const json_t *object, const char *key)
{
    const json_t *given = json_object_get(object, key);
    struct bit_rates rates = {read_rate(batch, given, "uplink"),
                              read_rate(batch, given, "downlink")};

    return rates.uplink || rates.downlink ? rates_text(rates) : (struct label){""};
}

void open5gs_name_others(struct batch *batch, json_t *object, const char *known)
{
    const char *key;
    json_t *value;

    json_object_foreach (object, key, value) {
        char word[64];

        snprintf(word, sizeof word, " %s ", key);
        if (!strstr(known, word) && !json_is_null(value) && !json_is_false(value) &&
            (!json_is_object(value) || json_object_size(value)))
            BATCH_REMARK(batch, "leaving out \"%.24s\": Dunlin has no such setting of a subscriber",
                         text_printable(key).text);
    }
}

static void add_number(struct batch *batch, const char *field, uint64_t number, const char *unit)
{
    char text[32];

    snprintf(text, sizeof text, "%" PRIu64 "%s", number, unit);
    batch_add_cell(batch, field_find(field), text);
}

static void read_security(struct batch *batch, json_t *security)
{
    /* Open5GS uses the OPc where it has both. */
    const char *operator_key = open5gs_text(batch, security, "opc")[0] ? "opc" : "op";
    const char *const names[] = {"k", operator_key, "amf"};

    if (!json_is_object(security))
        add_fault(batch, "security", "an object with k, and opc or op");
    FOR_EACH (name, names)
        batch_add_cell(batch, field_find(*name), open5gs_text(batch, security, *name));
    add_number(batch, "sqn", open5gs_number(batch, security, "sqn", 0), "");
    open5gs_name_others(batch, security, " k op opc amf sqn rand _id ");
}

static void read_msisdn(struct batch *batch, const json_t *numbers)
{
    const json_t *first = json_is_array(numbers) ? json_array_get(numbers, 0) : numbers;

    if (!is_absent(first) && !json_is_string(first))
        add_fault(batch, "msisdn", "digits in quotes");
    batch_add_cell(batch, field_find("msisdn"),
                   json_is_string(first) ? json_string_value(first) : "");
    if (json_array_size(numbers) > 1)
        BATCH_REMARK(batch, "keeping only the first MSISDN");
}

static void read_barring(struct batch *batch, const json_t *subscriber)
{
    bool is_barred = open5gs_number(batch, subscriber, "subscriber_status", 0);
    uint64_t barring = open5gs_number(batch, subscriber, "operator_determined_barring", 0);
    uint64_t access = open5gs_number(batch, subscriber, "access_restriction_data", 0);

    if (is_barred && barring > ALL_PACKET_SERVICES_BARRED)
        BATCH_REMARK(batch, "barring %s from all service: Dunlin cannot bar only a part",
                     digits_text(batch->imsis[batch->count - 1]).text);
    if (access & EUTRAN_NOT_ALLOWED)
        BATCH_REMARK(batch, "barring %s, whose access_restriction_data forbids LTE",
                     digits_text(batch->imsis[batch->count - 1]).text);
    if (access & ~(uint64_t)(EUTRAN_NOT_ALLOWED | NO_NON_3GPP_HANDOVER))
        BATCH_REMARK(batch, "leaving out access restrictions on radios other than LTE");
    batch_add_cell(batch, field_find("barred"),
                   is_barred || (access & EUTRAN_NOT_ALLOWED) ? "yes" : "no");
}

/* As a number, it has lost its leading zeros just as in a spreadsheet. */
static bool add_row(struct batch *batch, size_t line, const json_t *subscriber)
{
    const json_t *imsi = unwrapped(json_object_get(subscriber, "imsi"));
    char digits[32] = "";

    if (json_is_number(imsi))
        snprintf(digits, sizeof digits, "%.15g", json_number_value(imsi));
    return batch_add_row(batch, line, json_is_string(imsi) ? json_string_value(imsi) : digits);
}

static void read_subscriber(struct batch *batch, size_t line, json_t *subscriber)
{
    if (!add_row(batch, line, subscriber))
        return;
    read_security(batch, json_object_get(subscriber, "security"));
    read_msisdn(batch, json_object_get(subscriber, "msisdn"));
    read_barring(batch, subscriber);
    batch_add_cell(batch, field_find("ue_ambr"), open5gs_rates(batch, subscriber, "ambr").text);

    uint64_t minutes = open5gs_number(batch, subscriber, "subscribed_rau_tau_timer", 0);

    if (minutes)
        add_number(batch, "t3412", minutes, "m");
    open5gs_read_sessions(batch, subscriber);

    /* The last line is what Open5GS learns for itself, and MongoDB's bookkeeping. */
    open5gs_name_others(batch, subscriber,
                        " imsi security msisdn ambr slice pdn subscribed_rau_tau_timer "
                        "subscriber_status operator_determined_barring access_restriction_data "
                        "network_access_mode imeisv mme_host mme_realm mme_timestamp purge_flag "
                        "_id __v schema_version ");
}

struct stream {
    const char *rest;
    const char *end;
    size_t line;
};

/* Moves on by so many bytes, and past any white space after them. */
static void advance(struct stream *stream, size_t size)
{
    size += strspn(stream->rest + size, SPACE);
    for (; size; size--)
        stream->line += *stream->rest++ == '\n';
}

static bool take(struct stream *stream, char mark)
{
    if (*stream->rest != mark)
        return false;
    advance(stream, 1);
    return true;
}

/* The parser's own words are not passed on: they quote the file, which has keys. */
static bool read_next(struct batch *batch, struct stream *stream, struct problem *problem)
{
    json_error_t error;
    json_t *subscriber = json_loadb(stream->rest, (size_t)(stream->end - stream->rest),
                                    JSON_DISABLE_EOF_CHECK | JSON_REJECT_DUPLICATES, &error);
    const char *cause = "is not JSON; export the subscribers with mongoexport";

    if (subscriber) {
        read_subscriber(batch, stream->line, subscriber);
        json_decref(subscriber);
        advance(stream, (size_t)error.position);
        return true;
    }
    if (json_error_code(&error) == json_error_premature_end_of_input)
        cause = "ends too early; the file is cut short";
    else if (json_error_code(&error) == json_error_invalid_utf8)
        cause = "is not UTF-8; save the file as that";
    else if (json_error_code(&error) == json_error_duplicate_key)
        cause = "names a member twice";
    return refuse(problem, "line %zu %s", stream->line + (size_t)max_u64(error.line, 1) - 1, cause);
}

/* A title above CSV may start with a bracket too. */
bool is_open5gs_export(const char *text)
{
    text += strspn(text, SPACE);
    if (*text != '[')
        return *text == '{';
    text += 1 + strspn(text + 1, SPACE);
    return *text == '{' || *text == ']';
}

bool read_open5gs_export(struct batch *batch, const char *text, struct problem *problem)
{
    struct stream stream = {text, text + strlen(text), 1};

    batch->format = "open5gs";
    batch->names_imsis = true;
    advance(&stream, 0);

    bool is_array = take(&stream, '[');

    while (*stream.rest && !(is_array && *stream.rest == ']')) {
        if (!read_next(batch, &stream, problem))
            return false;
        take(&stream, ',');
        progress_show("Reading", (size_t)(stream.rest - text), (size_t)(stream.end - text));
    }
    if (is_array && !take(&stream, ']'))
        return refuse(problem, "line %zu ends too early; the file is cut short", stream.line);
    return !*stream.rest || refuse(problem, "line %zu goes on after the list", stream.line);
}
