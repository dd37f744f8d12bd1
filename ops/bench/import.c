/*
 * Imports into a Redis of its own, which is set up as that of `dunlin up`. Meanwhile a second
 * client loads a subscriber every millisecond, as a worker would, and notes how long it waits.
 */
#include "ops/bench/import.h"

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/crypto/random.h"
#include "ops/cli/core.h"
#include "ops/provision/import.h"
#include "ops/sim/run.h"
#include "ops/supervisor/redis.h"
#include "ops/testbed/private_core.h"
#include "ops/testbed/processes.h"

#define FILE_NAME "sims.csv"

enum { DEFAULT_ROWS = 1000000, MOST_ROWS = 10000000, PROBE_INTERVAL_US = 1000 };

struct bed {
    struct private_core core;
    struct provision provision;
    pid_t redis;
    struct subscribers *bystander;
    atomic_bool is_importing;
    uint64_t longest_wait_us;
};

static bool write_file(size_t rows, struct problem *problem)
{
    FILE *file = fopen(home_path(FILE_NAME).text, "we");

    if (!file)
        return refuse(problem, "cannot write in %s", home_directory().text);
    fputs("ICCID,IMSI,Ki,OPc,MSISDN\n", file);
    for (size_t i = 1; i <= rows; i++)
        fprintf(file, "8900101%012zu,00101%010zu,a%015jx%016jx,b%015jx%016jx,49%09zu\n", i, i,
                (uintmax_t)random_u64() >> 4, (uintmax_t)random_u64(), (uintmax_t)random_u64() >> 4,
                (uintmax_t)random_u64(), i);
    return fclose(file) == 0 || refuse(problem, "%s is full", home_directory().text);
}

static bool start_redis(struct bed *bed, struct problem *problem)
{
    const struct config *config = &bed->provision.config;
    struct store_problem reason;

    bed->redis = fork();
    if (bed->redis == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        own_redis_exec(config);
        _exit(EXIT_FAILURE);
    }
    for (; !own_redis_answers(); usleep(PROBE_INTERVAL_US))
        if (bed->redis < 0 || waitpid(bed->redis, NULL, WNOHANG)) {
            bed->redis = 0;
            return refuse(problem, "cannot start redis-server; is it installed?");
        }
    bed->provision.store = subscribers_open(&config->redis, &reason);
    bed->bystander = subscribers_open(&config->redis, &reason);
    return (bed->provision.store && bed->bystander) || refuse(problem, "%s", reason.text);
}

static bool set_up(struct bed *bed, size_t rows, struct problem *problem)
{
    static const char yaml[] = "{plmn: 001-01, tacs: [1], address: " PRIVATE_CORE_ADDRESS
                               ", apns: [{name: internet, ipv4: 10.45.0.0/16, dns: [10.45.0.1]}]}";
    struct config_error error;

    bed->provision.secrets = secrets_make();
    return scratch_make(&bed->core.scratch, problem) &&
           private_core_prepare(&bed->core, yaml, problem) &&
           (config_load(home_path("dunlin.yaml").text, &bed->provision.config, &error) ||
            refuse(problem, "%s", error.text)) &&
           write_file(rows, problem) && start_redis(bed, problem);
}

static void tear_down(struct bed *bed)
{
    if (bed->provision.store)
        subscribers_close(bed->provision.store);
    if (bed->bystander)
        subscribers_close(bed->bystander);
    if (bed->redis > 0) {
        kill(bed->redis, SIGTERM);
        waitpid(bed->redis, NULL, 0);
    }
    private_core_remove(&bed->core);
}

static void *probe(void *context)
{
    struct bed *bed = context;
    struct subscriber subscriber;

    for (bed->longest_wait_us = 0; bed->is_importing; usleep(PROBE_INTERVAL_US)) {
        uint64_t start = monotonic_us();

        subscribers_get(bed->bystander, imsi_parse("001010000000001"), &subscriber);
        bed->longest_wait_us = max_u64(bed->longest_wait_us, monotonic_us() - start);
    }
    return NULL;
}

static double thread_cpu_seconds(void)
{
    struct timespec time;

    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static json_t *rounded(double number)
{
    return json_real((double)(uint64_t)(100 * number + 0.5) / 100);
}

static bool measure_pass(struct bed *bed, json_t *passes, struct problem *problem)
{
    uint64_t start = monotonic_us();
    uint64_t redis_ns = process_cpu_ns(bed->redis);
    double cpu = thread_cpu_seconds();
    struct import_report report;
    struct rusage usage;
    pthread_t prober;

    bed->is_importing = true;
    if (pthread_create(&prober, NULL, probe, bed) != 0)
        return refuse(problem, "cannot start a thread");

    bool done = import_file(&bed->provision, home_path(FILE_NAME).text, false, &report, problem);

    bed->is_importing = false;
    pthread_join(prober, NULL);
    getrusage(RUSAGE_SELF, &usage);
    json_decref(report.faults);
    json_decref(report.notes);
    json_array_append_new(
        passes, json_pack("{sIsIsosososIso}", "added", (json_int_t)report.added, "updated",
                          (json_int_t)report.updated, "seconds",
                          rounded((double)(monotonic_us() - start) / 1e6), "cpu_seconds",
                          rounded(thread_cpu_seconds() - cpu), "redis_cpu_seconds",
                          rounded((double)(process_cpu_ns(bed->redis) - redis_ns) / 1e9),
                          "memory_mb", (json_int_t)usage.ru_maxrss / 1000, "longest_wait_ms",
                          rounded((double)bed->longest_wait_us / 1e3)));
    return done;
}

int bench_import(const struct cli_arguments *arguments)
{
    static struct bed bed;
    size_t rows = sim_number_option(arguments, "ues", MOST_ROWS, DEFAULT_ROWS);
    struct problem problem;

    for (size_t i = 0; i < arguments->option_count; i++)
        if (strcmp(arguments->options[i].name, "ues") != 0 &&
            strcmp(arguments->options[i].name, "json") != 0)
            return cli_misuse(arguments, IMPORT_BENCHMARK " takes only --ues and --json");

    json_t *passes = json_array();
    bool done = set_up(&bed, rows, &problem);

    for (unsigned pass = 0; done && pass < 2; pass++)
        done = measure_pass(&bed, passes, &problem);
    tear_down(&bed);
    if (done && cli_value(arguments, "json"))
        cli_print_json(json_pack("{sssO}", "name", IMPORT_BENCHMARK, "passes", passes));
    else if (done)
        cli_print_table(passes, WORDS("added", "updated", "seconds", "cpu_seconds",
                                      "redis_cpu_seconds", "memory_mb", "longest_wait_ms"));
    json_decref(passes);
    return done ? EXIT_SUCCESS : cli_fail("%s", problem.text);
}
