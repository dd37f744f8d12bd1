#include "workers/step.h"

#include <stdio.h>

#include "workers/outcomes/counts.h"
#include "workers/trace/tap.h"

enum { JOURNAL_COUNT = 0xff, JOURNAL_ENDING = 0xfe, MAX_PACKED_SIZE = 32 << 10 };

static const struct field timer_fields[] = {
    NUMBER(1, struct timer, deadline_ms),
    NUMBER(2, struct timer, expiries),
};
const struct schema timer_schema = VALUE_SCHEMA(struct timer, timer_fields);

bool timer_expires(const struct step *step, struct timer *timer)
{
    if (!timer_running(timer) || timer->deadline_ms > step->now_ms)
        return false;
    timer->deadline_ms = 0;
    timer->expiries++;
    return true;
}

uint64_t step_random(struct step *step)
{
    return permute64(&step->random_key, 0, step->random_count++);
}

struct bytes step_keep(struct step *step, struct bytes bytes)
{
    if (!bytes.size)
        return (struct bytes){0};
    return (struct bytes){memcpy(arena_take(step->arena, bytes.size), bytes.data, bytes.size),
                          bytes.size};
}

struct bytes step_pack(struct step *step, const struct schema *schema, const void *value)
{
    uint8_t buffer[MAX_PACKED_SIZE];
    struct writer writer = WRITER_OF(buffer);

    schema_write(&writer, schema, value);
    step->outputs.failed |= writer.failed;
    return step_keep(step, written(&writer));
}

void step_post(struct step *step, enum route route, const void *message, size_t size)
{
    struct letter *letter = arena_take(step->arena, sizeof *letter);

    *letter = (struct letter){route, step_keep(step, (struct bytes){message, size}).data, NULL};
    if (step->first_letter)
        step->last_letter->next = letter;
    else
        step->first_letter = letter;
    step->last_letter = letter;
}

const struct letter *step_next_letter(struct step *step)
{
    const struct letter *letter = step->first_letter;

    if (letter)
        step->first_letter = letter->next;
    return letter;
}

void step_output(struct step *step, const struct output *output)
{
    uint64_t frontend = output->connection.frontend;

    if (step->tap)
        tap_output(step, output);
    if (!frontend || frontend == step->origin.frontend)
        output_write(&step->outputs, output);
    else if (!step_frontend_is_dead(step, frontend))
        output_write(&step->outputs_elsewhere, output);
}

bool step_frontend_is_dead(const struct step *step, uint64_t incarnation)
{
    uint64_t origin = step->origin.frontend;

    if (incarnation_mme_code(incarnation) == incarnation_mme_code(origin))
        return incarnation < origin;
    return pool_says_dead(step->pool, incarnation);
}

struct apn_load *step_apn_load(struct step *step, const char *apn)
{
    const struct apn_config *found = config_find_apn(step->config, apn);

    return found ? &step->apn_loads[found - step->config->apns] : NULL;
}

void step_request_lease(struct step *step, const struct lease_request *request)
{
    struct lease_requests *requests = &step->lease_requests;

    for (size_t i = 0; i < requests->count; i++)
        if (ip_equal(&requests->items[i].pool.address, &request->pool.address))
            return;
    if (requests->count < ARRAY_SIZE(requests->items))
        requests->items[requests->count++] = *request;
}

void step_note(struct step *step, enum log_level level, const char *format, ...)
{
    char text[256];
    va_list arguments;
    bool is_tapped = step->tap && level != LOG_DEBUG;

    if (!log_enabled(level) && !is_tapped)
        return;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (is_tapped)
        tap_note(step, text);
    if (!log_enabled(level))
        return;
    write_u8(&step->journal, level);
    write_bytes(&step->journal, (struct bytes){(const uint8_t *)&format, sizeof format});
    write_u8(&step->journal, (uint8_t)strlen(text));
    write_bytes(&step->journal, bytes_of_text(text));
}

void step_count(struct step *step, struct counter *counter)
{
    write_u8(&step->journal, JOURNAL_COUNT);
    write_bytes(&step->journal, (struct bytes){(const uint8_t *)&counter, sizeof(void *)});
}

void step_count_ending(struct step *step, struct ending ending)
{
    write_u8(&step->journal, JOURNAL_ENDING);
    write_u8(&step->journal, ending.procedure);
    write_u8(&step->journal, ending.failure);
    write_u32(&step->journal, ending.took_ms);
}

struct journal_entry {
    uint8_t kind; /* else a log level */
    struct counter *counter;
    struct ending ending;
    const void *format; /* by which the log tells kinds of lines apart */
    struct bytes text;
};

/* The last entry of a journal that has overflowed is not whole. */
static bool read_journal(struct reader *journal, struct journal_entry *entry)
{
    entry->kind = read_u8(journal);
    if (entry->kind == JOURNAL_COUNT) {
        read_into(journal, &entry->counter, sizeof(void *));
    } else if (entry->kind == JOURNAL_ENDING) {
        entry->ending.procedure = read_u8(journal);
        entry->ending.failure = read_u8(journal);
        entry->ending.took_ms = read_u32(journal);
    } else {
        read_into(journal, &entry->format, sizeof entry->format);
        entry->text = read_bytes(journal, read_u8(journal));
    }
    return !journal->failed;
}

bool journal_next_ending(struct reader *journal, struct ending *ending)
{
    for (struct journal_entry entry; read_journal(journal, &entry);) {
        if (entry.kind == JOURNAL_ENDING) {
            *ending = entry.ending;
            return true;
        }
    }
    return false;
}

static void publish_line(const struct journal_entry *entry, subject_t subject)
{
    struct label name = subject_text(subject);

    log_write_on((struct log_topic){entry->format, name.text}, entry->kind, "%s: %.*s", name.text,
                 (int)entry->text.size, entry->text.data);
}

void journal_publish(struct bytes journal, subject_t subject)
{
    struct reader reader = reader_of(journal);

    for (struct journal_entry entry; read_journal(&reader, &entry);) {
        if (entry.kind == JOURNAL_COUNT)
            entry.counter->value++;
        else if (entry.kind == JOURNAL_ENDING)
            counts_add(entry.ending);
        else
            publish_line(&entry, subject);
    }
}
