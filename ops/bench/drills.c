#include "ops/bench/drills.h"

enum { MOST_STALL_MS = 200, LEAST_SERVED_PERCENT = 80, LEAST_OFFERED_PERCENT = 475, SECONDS = 10 };

static json_int_t figure(const json_t *figures, const char *prefix, const char *name)
{
    struct label whole = {""};

    text_append(whole.text, sizeof whole.text, "%s_%s", prefix, name);
    return json_integer_value(json_object_get(figures, whole.text));
}

static void judge_failover(struct sim *sim, const json_t *figures)
{
    json_int_t stall_ms = figure(figures, "longest_stall", "with_one_alive_ms");

    check(sim, stall_ms < MOST_STALL_MS,
          "with one worker alive the longest stall, %lld ms, is under %d ms", stall_ms,
          MOST_STALL_MS);
}

static void judge_overload(struct sim *sim, const json_t *figures)
{
    static const char *const radios[] = {"obedient", "disobedient"};

    FOR_EACH (radio, radios) {
        json_int_t offered = figure(figures, *radio, "offered_percent_of_peak");
        json_int_t served = figure(figures, *radio, "served_percent_of_peak");

        check(sim, offered >= LEAST_OFFERED_PERCENT,
              "%s radios offer five times the peak rate: %lld%%", *radio, offered);
        check(sim, served >= LEAST_SERVED_PERCENT,
              "the core serves at least %d%% of that peak: %lld%%", LEAST_SERVED_PERCENT, served);
    }
}

const struct judged_drill judged_drills[] = {
    {"failover", "The longest stall when a worker is killed", "worker-kill", judge_failover, 0},
    {"overload", "The rate served under five times the peak load", "overload", judge_overload,
     2000},
};

int judged_drill_run(const struct cli_arguments *arguments, const struct judged_drill *judged)
{
    static const char *const unsuited[] = {"in-flight", "enbs", "linger", "workers", "imsi", "k",
                                           "opc",       "plmn", "tac",    "pid",     "store"};

    FOR_EACH (option, unsuited)
        if (cli_value(arguments, *option))
            return cli_misuse(arguments, "%s takes no --%s", judged->name, *option);
    if (arguments->operand_count > 1)
        return cli_misuse(arguments, "%s takes no address", judged->name);

    struct drill drill = *drill_find(judged->drill);

    drill.seconds = SECONDS;
    drill.ues = max_u64(drill.ues, judged->ues);
    return drill_perform(arguments, &drill, judged->name, judged->judge);
}
