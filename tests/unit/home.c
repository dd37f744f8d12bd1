#include "support/unit.h"

#include <ftw.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/base/counter.h"
#include "common/base/text.h"
#include "common/bus/control.h"
#include "common/config/home.h"

COUNTER(test_requests, "Requests that the test's server has answered");

static char root[] = "/tmp/dunlin-home.XXXXXX";

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status, (void)type, (void)walk;
    return remove(path);
}

static void remove_root(void)
{
    nftw(root, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

static void use_directory(const char *name)
{
    char path[256];

    if (strstr(root, "XXXXXX")) {
        assert_non_null(mkdtemp(root));
        assert_int_equal(atexit(remove_root), 0);
    }
    snprintf(path, sizeof path, "%s/%s", root, name);
    setenv("DUNLIN_DIR", path, true);
}

static unsigned mode_of(struct path path)
{
    struct stat status;

    assert_int_equal(stat(path.text, &status), 0);
    return status.st_mode & 0777;
}

TEST(racing_processes_share_their_secrets_but_no_stamp)
{
    enum { RACERS = 8 };
    struct result {
        struct secrets secrets;
        uint64_t stamp;
    } results[RACERS];
    uint64_t start = wall_ms() / 1000;
    int pipe_ends[2];

    use_directory("deep/state");
    assert_int_equal(pipe(pipe_ends), 0);
    FOR_EACH (own, results)
        if (fork() == 0) {
            own->stamp = home_open(&own->secrets) ? home_stamp("frontend") : 0;
            _exit(write(pipe_ends[1], own, sizeof *own) != sizeof *own);
        }
    close(pipe_ends[1]);
    FOR_EACH (result, results) {
        assert_int_equal(read(pipe_ends[0], result, sizeof *result), sizeof *result);
        assert_true(result->stamp >= start);
        assert_memory_equal(&result->secrets, &results[0].secrets, sizeof result->secrets);
        for (const struct result *other = results; other < result; other++)
            assert_int_not_equal(other->stamp, result->stamp);
        wait(NULL);
    }
    FOR_EACH (result, results)
        assert_true(home_stamp("frontend") > result->stamp);
    assert_int_equal(mode_of(home_directory()), 0700);
    assert_int_equal(mode_of(home_path("secrets")), 0600);
}

TEST(damaged_secrets_are_never_replaced)
{
    struct secrets secrets;

    use_directory("damaged");
    assert_true(home_open(&secrets));
    assert_true(home_write("secrets", hex("00")));
    assert_false(home_open(&secrets));
}

TEST(a_directory_too_long_for_sockets_is_refused)
{
    char name[80] = "";

    memset(name, 'd', sizeof name - 1);
    use_directory(name);
    assert_false(home_create());
}

TEST(a_file_reads_alike_in_every_encoding)
{
    static const char *const forms[] = {
        "61 0a c3a9",
        "efbbbf 61 0d0a c3a9",
        "61 0d c3a9",
        "fffe 6100 0d00 0a00 e900",
        "feff 0061 000a 00e9",
        "6100 0a00 e900",
        "fffe0000 61000000 0a000000 e9000000",
    };
    struct problem problem;

    use_directory("text");
    assert_true(home_create());
    FOR_EACH (form, forms) {
        assert_true(home_write("file", hex(*form)));

        char *text = text_file_read(home_path("file").text, 100, &problem);

        assert_string_equal(text, "a\n\u00e9");
        free(text);
    }
    assert_true(home_write("file", bytes_of_text("a:\u00a0b")));

    char *pasted = text_file_read(home_path("file").text, 100, &problem);

    assert_string_equal(pasted, "a: b");
    free(pasted);
    assert_true(home_write("file", hex("504b 0304 0000")));
    assert_null(text_file_read(home_path("file").text, 100, &problem));
    assert_null(text_file_read("/dev/zero", 1 << 20, &problem));
}

static json_t *answer_status(void *context, const json_t *request)
{
    (void)context, (void)request;
    test_requests.value++;
    return json_pack("{sb}", "ready", true);
}

static pid_t start_server(const char *role)
{
    static const struct control_command commands[] = {{"status", answer_status}, {0}};
    int listening[2];
    char nothing;

    assert_int_equal(pipe(listening), 0);

    pid_t pid = fork();

    if (pid == 0) {
        struct event_base *loop = event_base_new();

        alarm(120);
        control_open(loop, role, commands, NULL);
        close(listening[1]);
        _exit(event_base_dispatch(loop));
    }
    close(listening[1]);
    assert_int_equal(read(listening[0], &nothing, 1), 0);
    close(listening[0]);
    return pid;
}

static json_t *ask(const char *role, const char *command, size_t expected)
{
    json_t *request = json_pack("{ss}", "command", command);
    json_t *answers = control_ask(role, request);

    json_decref(request);
    assert_int_equal(json_array_size(answers), expected);
    return answers;
}

TEST(the_living_answer_whoever_is_frozen_or_dead)
{
    use_directory("control");

    pid_t servers[] = {start_server("frontend"), start_server("userplane"), start_server("worker")};
    int pids[2];
    int ready[2];
    int requests;

    kill(servers[0], SIGSTOP);
    waitpid(servers[0], NULL, WUNTRACED);
    kill(servers[1], SIGKILL);
    waitpid(servers[1], NULL, 0);

    json_t *all = ask(NULL, "status", 2);
    json_t *refusal = ask("worker", "dance", 1);

    assert_int_equal(json_unpack(all, "[{sisb}{sisbs{si}}]", "pid", &pids[0], "ready", &ready[0],
                                 "pid", &pids[1], "ready", &ready[1], "counters", "test_requests",
                                 &requests),
                     0);
    assert_true(pids[0] == servers[0] && !ready[0]);
    assert_true(pids[1] == servers[2] && ready[1]);
    assert_int_equal(requests, 1);
    assert_non_null(json_object_get(json_array_get(refusal, 0), "error"));

    /* It wakes to a client that has gone. */
    kill(servers[0], SIGCONT);
    json_decref(ask("frontend", "status", 1));
    json_decref(all);
    json_decref(refusal);
    kill(servers[0], SIGKILL);
    kill(servers[2], SIGKILL);
}
