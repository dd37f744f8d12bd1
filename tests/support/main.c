#include "support/unit.h"

#include "common/base/log.h"

#include <stdlib.h>

enum { MAX_TESTS = 512 };

static struct CMUnitTest tests[MAX_TESTS];
static void (*bodies[MAX_TESTS])(void);
static size_t count;

static void run_body(void **state)
{
    void (**body)(void) = *state;

    (*body)();
}

void test_register(const char *name, void (*body)(void))
{
    if (count == MAX_TESTS)
        abort();
    bodies[count] = body;
    tests[count] = (struct CMUnitTest){name, run_body, .initial_state = &bodies[count]};
    count++;
}

int main(int argc, char **argv)
{
    log_setup("test", getenv("TEST_LOG") ? LOG_DEBUG : LOG_SILENT);
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return _cmocka_run_group_tests(argv[0], tests, count, NULL, NULL) != 0;
}
