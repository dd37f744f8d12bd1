/* The parts of the supervisor and the command line that need no running core. */
#include "support/unit.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>

#include "ops/cli/cli.h"
#include "ops/provision/csv.h"
#include "ops/supervisor/child.h"

static uint64_t delay_after(struct child *child, int status, uint64_t lifetime_ms)
{
    uint64_t now_ms = child->due_ms + lifetime_ms;

    child->started_ms = child->due_ms;
    child_ended(child, status, now_ms);
    return child->due_ms - now_ms;
}

TEST(only_a_child_that_keeps_failing_at_its_start_has_to_wait)
{
    static const uint64_t delays[] = {0, 0, 0, 0, 0, 250, 500, 1000, 2000, 4000, 4000};
    struct child child = {.role = ROLE_WORKER};

    setenv("DUNLIN_DIR", "/nonexistent", true);
    for (int i = 0; i < 100; i++) {
        assert_int_equal(delay_after(&child, W_EXITCODE(0, SIGKILL), 1), 0);
        assert_int_equal(delay_after(&child, W_EXITCODE(0, SIGSEGV), 60000), 0);
    }
    FOR_EACH (delay, delays)
        assert_int_equal(delay_after(&child, W_EXITCODE(1, 0), 10), *delay);
    assert_int_equal(delay_after(&child, W_EXITCODE(0, SIGKILL), 1), 0);
}

TEST(csv_cells_lose_their_wrapping)
{
    struct csv csv = {.rest = " a ;\"b;\"\"\nc\" ; =\"001\";'002\n;;\n\"open"};
    static struct csv_row row;

    csv.separator = ';';
    assert_true(csv_read(&csv, &row));
    assert_int_equal(row.count, 4);
    assert_string_equal(row.cells[0], "a");
    assert_string_equal(row.cells[1], "b;\"\nc");
    assert_string_equal(row.cells[2], "001");
    assert_string_equal(row.cells[3], "002");
    assert_true(csv_read(&csv, &row) && csv_is_blank(&row));
    assert_true(csv_read(&csv, &row));
    assert_int_equal(row.line, 4);
    assert_non_null(row.fault);
    assert_false(csv_read(&csv, &row));
}

TEST(no_cell_becomes_a_formula)
{
    static const char *const cases[][2] = {
        {"-a1", "'-a1"}, {"=1,\"2\"", "\"'=1,\"\"2\"\"\""}, {"@x", "'@x"}, {"*", "*"}};
    static struct csv_row row;

    FOR_EACH (item, cases) {
        char text[64] = "";
        FILE *out = fmemopen(text, sizeof text, "w");

        csv_write_cell(out, (*item)[0]);
        fclose(out);
        assert_string_equal(text, (*item)[1]);
        assert_true(csv_read(&(struct csv){text, .separator = ','}, &row));
        assert_string_equal(row.cells[0], (*item)[0]);
    }
}

TEST(a_terminal_gets_neither_escapes_nor_keys)
{
    json_t *name = json_string("enb\033[2J\n\u202e1");

    assert_string_equal(cli_cell(name).text, "enb?[2J????1");
    assert_string_equal(cli_quote("001010000000001").text, "\"001010000000001\"");
    assert_null(strstr(cli_quote("46:5b:5c:e8:b1:99:b4:9f:aa").text, "5b"));
    json_decref(name);
}
