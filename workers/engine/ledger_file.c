#include "workers/engine/ledger_file.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <jansson.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/base/counter.h"
#include "common/crypto/random.h"

COUNTER(charging_records_written, "Charging records that this worker appended to a file");
COUNTER(charging_records_found, "Charging records that an earlier writer had already appended");
COUNTER(charging_file_errors, "Failures to open or write the file of charging records");

#define CURRENT "current.jsonl"
#define LINE_START "{\"record_id\":\""

/* More than one round can append. */
enum { MAX_LINE = 768, RECENT_SIZE = 2 * MAX_LINE * MAX_CHARGE_BATCH * SHARD_COUNT };

static struct path path_of(const struct ledger_file *file, const char *name)
{
    struct path path;

    snprintf(path.text, sizeof path.text, "%.2048s/%s", file->directory.text, name);
    return path;
}

static bool fail(struct ledger_file *file)
{
    if (!charging_file_errors.value++)
        log_error("cannot write charging records in %s: %s; they wait in the store",
                  file->directory.text, strerror(errno));
    ledger_file_release(file);
    return false;
}

/* The lock file holds the writer's name, so that it moves with the records. */
static bool read_writer(struct ledger_file *file)
{
    if (pread(file->lock, &file->writer, sizeof file->writer, 0) == sizeof file->writer)
        return true;
    file->writer = random_u64();
    return pwrite(file->lock, &file->writer, sizeof file->writer, 0) == sizeof file->writer;
}

/* Notes the last records, and cuts off one that is incomplete. */
static bool recover(struct ledger_file *file)
{
    char *line = NULL;
    size_t capacity = 0;
    off_t whole = fseeko(file->stream, 0, SEEK_END) == 0 ? ftello(file->stream) : -1;

    whole = whole > RECENT_SIZE ? whole - RECENT_SIZE : whole < 0 ? -1 : 0;
    if (whole < 0 || fseeko(file->stream, whole, SEEK_SET) != 0)
        return false;
    for (ssize_t size; (size = getline(&line, &capacity, file->stream)) > 0;) {
        if (line[size - 1] != '\n')
            break;
        whole += size;
        if (strncmp(line, LINE_START, strlen(LINE_START)) == 0)
            map_put(&file->recent, strtoull(line + strlen(LINE_START), NULL, 16), file);
    }
    free(line);
    return !ferror(file->stream) && ftruncate(fileno(file->stream), whole) == 0 &&
           fseeko(file->stream, 0, SEEK_END) == 0;
}

static bool open_current(struct ledger_file *file)
{
    int descriptor =
        open(path_of(file, CURRENT).text, O_RDWR | O_CREAT | O_APPEND | O_CLOEXEC, 0640);

    file->stream = descriptor < 0 ? NULL : fdopen(descriptor, "a+");
    file->opened_ms = monotonic_ms();
    return (file->stream && recover(file)) || fail(file);
}

bool ledger_file_acquire(struct ledger_file *file)
{
    if (file->stream)
        return true;
    if (mkdir(file->directory.text, 0750) != 0 && errno != EEXIST)
        return fail(file);
    file->lock = open(path_of(file, "writer").text, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (file->lock < 0)
        return fail(file);
    if (flock(file->lock, LOCK_EX | LOCK_NB) != 0) {
        ledger_file_release(file);
        return false;
    }
    return (read_writer(file) || fail(file)) && open_current(file);
}

void ledger_file_release(struct ledger_file *file)
{
    if (file->stream)
        fclose(file->stream);
    if (file->lock >= 0)
        close(file->lock);
    file->stream = NULL;
    file->lock = -1;
    map_free(&file->recent);
}

static struct label time_text(uint64_t seconds, const char *format)
{
    struct label label = {""};
    time_t time = (time_t)seconds;
    struct tm utc;

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wformat-nonliteral"
    if (gmtime_r(&time, &utc))
        strftime(label.text, sizeof label.text, format, &utc);
#pragma GCC diagnostic pop
    return label;
}

static json_t *describe(const struct charge *charge, uint64_t id, const char *gateway)
{
    static const char *const causes[] = {"release",        "volume_limit", "time_limit",
                                         "qos_change",     "sgw_change",   "plmn_change",
                                         "location_change"};
    char record_id[17];
    char characteristics[5];

    snprintf(record_id, sizeof record_id, "%016" PRIx64, id);
    snprintf(characteristics, sizeof characteristics, "%04x", charge->characteristics);
    /* clang-format off */
    json_t *record = json_pack("{ss ss si ss ss? ss? ss? ss? sI ss sb si si si ss ss ss sI sI sI sI}",
        "record_id", record_id,
        "gateway", gateway,
        "node", charge->node,
        "imsi", digits_text(charge->imsi).text,
        "serving_plmn", charge->network.mnc_digits ? plmn_text(charge->network).text : NULL,
        "apn", apn_is_valid(charge->apn.name) ? charge->apn.name : NULL,
        "ipv4", charge->ipv4.size ? ip_text(&charge->ipv4).text : NULL,
        "ipv6", charge->ipv6.address.size ? ip_prefix_text(&charge->ipv6).text : NULL,
        "charging_id", (json_int_t)charge->charging_id,
        "charging_characteristics", characteristics,
        "low_access_priority", charge->low_priority,
        "ebi", charge->ebi,
        "qci", charge->qci,
        "arp", charge->arp,
        "start", time_text(charge->start, "%FT%TZ").text,
        "end", time_text(charge->end, "%FT%TZ").text,
        "cause", charge->cause < ARRAY_SIZE(causes) ? causes[charge->cause] : "other",
        "uplink_bytes", (json_int_t)charge->volume.uplink,
        "downlink_bytes", (json_int_t)charge->volume.downlink,
        "uplink_packets", (json_int_t)charge->uplink_packets,
        "downlink_packets", (json_int_t)charge->downlink_packets);
    /* clang-format on */

    if (charge->tac)
        json_object_set_new(record, "tac", json_integer(charge->tac));
    if (charge->cell)
        json_object_set_new(record, "cell", json_integer(charge->cell));
    if (charge->csg.exists)
        json_object_set_new(record, "csg",
                            json_pack("{sisbsb}", "id", (int)charge->csg.id, "hybrid",
                                      charge->csg.is_hybrid, "member", charge->csg.is_member));
    if (charge->last_tac)
        json_object_set_new(record, "last_tac", json_integer(charge->last_tac));
    if (charge->last_cell)
        json_object_set_new(record, "last_cell", json_integer(charge->last_cell));
    if (charge->has_zone)
        json_object_set_new(record, "time_zone_minutes", json_integer(charge->zone_minutes));
    return record;
}

static void append_record(struct ledger_file *file, const struct charge *charge, uint64_t id,
                          const char *gateway)
{
    if (map_get(&file->recent, id)) {
        charging_records_found.value++;
        return;
    }

    json_t *record = describe(charge, id, gateway);

    json_dumpf(record, file->stream, JSON_COMPACT);
    fputc('\n', file->stream);
    json_decref(record);
    map_put(&file->recent, id, file);
    charging_records_written.value++;
}

void ledger_file_append(struct ledger_file *file, const struct charge *charge)
{
    if (charge->by_sgw)
        append_record(file, charge, 2 * charge->id, "sgw");
    if (charge->by_pgw)
        append_record(file, charge, 2 * charge->id + 1, "pgw");
}

bool ledger_file_flush(struct ledger_file *file)
{
    return (fflush(file->stream) == 0 && !ferror(file->stream)) || fail(file);
}

void ledger_file_confirm(struct ledger_file *file)
{
    off_t size = ftello(file->stream);
    uint64_t now_ms = wall_ms();
    char name[64];

    map_free(&file->recent);
    if (size <= 0)
        file->opened_ms = monotonic_ms();
    if (size <= 0 || ((uint64_t)size < file->config->file_size &&
                      monotonic_ms() - file->opened_ms < file->config->file_age_ms))
        return;
    snprintf(name, sizeof name, "%.20s.%03uZ.jsonl", time_text(now_ms / 1000, "%Y%m%dT%H%M%S").text,
             (unsigned)(now_ms % 1000));
    if (fsync(fileno(file->stream)) != 0 ||
        (access(path_of(file, name).text, F_OK) != 0 &&
         rename(path_of(file, CURRENT).text, path_of(file, name).text) != 0)) {
        fail(file);
        return;
    }
    fclose(file->stream);
    open_current(file);
}
