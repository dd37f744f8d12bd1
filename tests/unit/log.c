/* The log's two formats, and its limit on each kind of line. */
#include "support/unit.h"

#include <jansson.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "common/base/counter.h"
#include "common/base/log.h"

enum { FLOOD = 5000, THREADS = 4 };

static int real_output;
static int capture;

static void start_capture(enum log_level level, uint32_t rate)
{
    real_output = dup(STDERR_FILENO);
    capture = memfd_create("log", 0);
    dup2(capture, STDERR_FILENO);
    log_configure(level, LOG_AS_JSON, rate);
}

/* An array of the lines, each of which must be JSON. */
static json_t *end_capture(void)
{
    FILE *file = fdopen(capture, "r");
    json_t *lines = json_array();
    char line[4096];

    dup2(real_output, STDERR_FILENO);
    close(real_output);
    log_configure(LOG_SILENT, LOG_AS_TEXT, 0);
    assert_int_equal(fseek(file, 0, SEEK_SET), 0);
    while (fgets(line, sizeof line, file))
        if (json_array_append_new(lines, json_loads(line, JSON_REJECT_DUPLICATES, NULL)) != 0)
            fail_msg("not JSON: %s", line);
    fclose(file);
    return lines;
}

static const char *field(const json_t *lines, size_t index, const char *key)
{
    return json_string_value(json_object_get(json_array_get(lines, index), key));
}

TEST(a_peers_text_stays_text)
{
    static const char *const cases[][2] = {
        {"\",\"level\":\"error\\", "\",\"level\":\"error\\"},
        {"two\nlines\r\x1b[2J\x7f", "two?lines??[2J?"},
        {"Zürich 📡", "Zürich 📡"},
        {"Z\xfcrich \xc0\xaf \xed\xa0\x80 \xf4\x90\x80\x80 \xe2\x82", "Z?rich ?? ??? ???? ??"},
        {"\xc2\x9b \xe2\x80\xa8", "?? ???"},
    };
    char quotes[2000] = "";

    start_capture(LOG_INFO, 0);
    FOR_EACH (pair, cases)
        log_info("%s", (*pair)[0]);
    log_info("%s", (char *)memset(quotes, '"', sizeof quotes - 1));

    json_t *lines = end_capture();

    assert_int_equal(json_array_size(lines), ARRAY_SIZE(cases) + 1);
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        assert_string_equal(field(lines, i, "message"), cases[i][1]);
    assert_int_equal(strspn(field(lines, ARRAY_SIZE(cases), "message"), "\""), 1023);
    json_decref(lines);
}

TEST(only_a_line_about_a_subscriber_has_an_imsi)
{
    start_capture(LOG_INFO, 0);
    log_about("001010000000007", LOG_WARNING, "is barred");
    log_about("M-TMSI 00000001", LOG_WARNING, "is unknown");
    log_info("001010000000007: says an eNodeB's name");

    json_t *lines = end_capture();

    assert_string_equal(field(lines, 0, "imsi"), "001010000000007");
    assert_string_equal(field(lines, 0, "level"), "warning");
    assert_string_equal(field(lines, 0, "role"), "test");
    assert_int_equal(json_integer_value(json_object_get(json_array_get(lines, 0), "pid")),
                     getpid());
    assert_null(field(lines, 1, "imsi"));
    assert_null(field(lines, 2, "imsi"));
    json_decref(lines);
}

static void *flood(void *unused)
{
    for (int i = 0; i < FLOOD; i++)
        log_warning("bad packet %d", i);
    return unused;
}

/* At one line a second, the outcome is the same however slow the machine is. */
TEST(a_flood_is_counted_and_hides_no_other_line)
{
    const struct counter *counter = counter_find("log_lines_suppressed");
    pthread_t threads[THREADS];
    size_t shown = 0;
    size_t others = 0;
    uint64_t told = 0;

    start_capture(LOG_INFO, 1);
    FOR_EACH (thread, threads)
        pthread_create(thread, NULL, flood, NULL);
    FOR_EACH (thread, threads)
        pthread_join(*thread, NULL);
    log_warning("the disk is full");
    usleep(1000000); /* the least that a report waits */
    log_tick();

    json_t *lines = end_capture();

    for (size_t i = 0; i < json_array_size(lines); i++) {
        told +=
            (uint64_t)json_integer_value(json_object_get(json_array_get(lines, i), "suppressed"));
        shown += strncmp(field(lines, i, "message"), "bad packet", 10) == 0;
        others += strcmp(field(lines, i, "message"), "the disk is full") == 0;
    }
    assert_in_range(shown, 10, FLOOD);
    assert_int_equal(shown + told, THREADS * FLOOD);
    assert_int_equal(counter->value, told);
    assert_int_equal(others, 1);
    json_decref(lines);
}

TEST(at_debug_level_nothing_is_left_out)
{
    start_capture(LOG_DEBUG, 1);
    flood(NULL);

    json_t *lines = end_capture();

    assert_int_equal(json_array_size(lines), FLOOD);
    json_decref(lines);
}
