/* The files of charging records, as one writer leaves them to the next. */
#include "support/unit.h"

#include <glob.h>
#include <jansson.h>

#include "ops/testbed/scratch.h"
#include "workers/engine/ledger_file.h"

static struct scratch scratch;
static struct charging_config config;

static void begin(uint64_t file_size)
{
    struct problem problem;

    assert_true(scratch_make(&scratch, &problem));
    config = (struct charging_config){.file_size = file_size, .file_age_ms = UINT32_MAX};
}

static struct ledger_file new_writer(void)
{
    return (struct ledger_file){.config = &config, .directory = scratch.path, .lock = -1};
}

static struct path path_of(const char *name)
{
    struct path path;

    snprintf(path.text, sizeof path.text, "%.2048s/%s", scratch.path.text, name);
    return path;
}

/* Each charge has as many uplink bytes as its id says. */
static void write_charges(struct ledger_file *file, uint64_t first, uint64_t last)
{
    assert_true(ledger_file_acquire(file));
    for (uint64_t id = first; id <= last; id++)
        ledger_file_append(file, &(struct charge){.id = id,
                                                  .imsi = imsi_parse("001010000000001"),
                                                  .by_pgw = true,
                                                  .volume.uplink = id});
    assert_true(ledger_file_flush(file));
}

/* The pattern names one file, whose lines are all JSON and are these charges. */
static void assert_holds(const char *pattern, const char *expected)
{
    char line[1024], found[64] = "";
    glob_t paths;

    assert_int_equal(glob(path_of(pattern).text, 0, NULL, &paths), 0);
    assert_int_equal(paths.gl_pathc, 1);

    FILE *stream = fopen(paths.gl_pathv[0], "re");

    assert_non_null(stream);
    while (fgets(line, sizeof line, stream)) {
        json_t *record = json_loads(line, 0, NULL);

        assert_non_null(record);
        text_append(found, sizeof found, "%s%d", found[0] ? " " : "",
                    (int)json_integer_value(json_object_get(record, "uplink_bytes")));
        json_decref(record);
    }
    fclose(stream);
    globfree(&paths);
    assert_string_equal(found, expected);
}

TEST(a_successor_finds_what_is_written)
{
    begin(UINT64_MAX);

    struct ledger_file first = new_writer(), second = new_writer();

    write_charges(&first, 1, 2);
    assert_false(ledger_file_acquire(&second));
    ledger_file_release(&first);
    write_charges(&second, 1, 3);
    assert_int_equal(second.writer, first.writer);
    assert_holds("current.jsonl", "1 2 3");
    ledger_file_release(&second);
    scratch_remove(&scratch);
}

TEST(a_successor_cuts_off_half_a_line)
{
    begin(UINT64_MAX);

    struct ledger_file first = new_writer(), second = new_writer();

    write_charges(&first, 1, 1);
    fputs("{\"record_id\":\"0000000000000005\",\"gateway\":\"pg", first.stream); /* charge 2 */
    ledger_file_release(&first);
    write_charges(&second, 1, 2);
    assert_holds("current.jsonl", "1 2");
    ledger_file_release(&second);
    scratch_remove(&scratch);
}

TEST(a_file_is_rotated_once_it_is_full_and_confirmed)
{
    begin(1000);

    struct ledger_file first = new_writer(), second = new_writer();

    write_charges(&first, 1, 1);
    ledger_file_confirm(&first);
    write_charges(&first, 2, 5);
    ledger_file_release(&first);
    assert_holds("*.jsonl", "1 2 3 4 5");

    write_charges(&second, 2, 5);
    ledger_file_confirm(&second);
    write_charges(&second, 6, 6);
    assert_holds("*Z.jsonl", "1 2 3 4 5");
    assert_holds("current.jsonl", "6");
    ledger_file_release(&second);
    scratch_remove(&scratch);
}
