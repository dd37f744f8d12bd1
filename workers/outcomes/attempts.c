#include "workers/outcomes/attempts.h"

#include <stdio.h>

#include "common/base/text.h"

_Static_assert(sizeof MEMBER(struct blame, detail) == DETAIL_SIZE, "a detail fits a history");

static const struct field attempt_fields[] = {
    NUMBER(1, struct attempt, procedure),
    NUMBER(2, struct attempt, began_ms),
};
const struct schema attempt_schema = VALUE_SCHEMA(struct attempt, attempt_fields);

void blame(struct step *step, enum reason reason, uint16_t cause)
{
    if (!step->blame.reason)
        step->blame.reason = reason;
    if (!step->blame.cause)
        step->blame.cause = cause;
}

void blame_with(struct step *step, enum reason reason, uint16_t cause, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    if (!step->blame.reason)
        vsnprintf(step->blame.detail, sizeof step->blame.detail, format, arguments);
    va_end(arguments);
    blame(step, reason, cause);
}

struct wording blame_text(const struct step *step)
{
    return reason_fill(reason_words(step->blame.reason)->text,
                       text_printable(step->blame.detail).text, "");
}

static void remember(struct step *step, struct happening happening)
{
    uint8_t buffer[MAX_HISTORY_SIZE];
    struct writer history = WRITER_OF(buffer);

    if (!step->config->history_ms || !subject_is_imsi(step->subject))
        return;
    happening.time_ms = step->now_ms;
    history_add(&history, step->outcomes->history, &happening);
    step->outcomes->history =
        history.failed ? (struct bytes){0} : step_keep(step, written(&history));
}

static struct happening blamed(const struct step *step, enum procedure procedure)
{
    struct happening happening = {
        .procedure = procedure, .reason = step->blame.reason, .cause = step->blame.cause};

    memcpy(happening.detail, step->blame.detail, sizeof happening.detail);
    return happening;
}

void history_note(struct step *step, enum procedure procedure)
{
    remember(step, blamed(step, procedure));
}

/* The clocks of two workers may differ. */
static void count(struct step *step, struct attempt attempt, enum reason failure)
{
    uint64_t took_ms = step->now_ms - min_u64(attempt.began_ms, step->now_ms);

    step_count_ending(
        step, (struct ending){attempt.procedure, failure, (uint32_t)min_u64(took_ms, UINT32_MAX)});
}

static void fail(struct step *step, struct attempt attempt, enum reason otherwise)
{
    struct happening failure = blamed(step, attempt.procedure);
    /* A detach is told as it begins, and an authentication by the request that it was for. */
    bool is_told = attempt.procedure == PROCEDURE_DETACH ||
                   (attempt.procedure == PROCEDURE_AUTHENTICATION && step->blame.is_told);

    failure.failed = true;
    failure.reason = failure.reason ? failure.reason : otherwise;
    count(step, attempt, failure.reason);
    if (!is_told)
        remember(step, failure);
    step->blame.is_told |= !is_told;
}

static struct attempt new_attempt(struct step *step, enum procedure procedure)
{
    struct attempt attempt = {procedure, step->now_ms};

    if (procedure <= PROCEDURE_SERVICE_REQUEST && step->resumed_from_ms) {
        attempt.began_ms = step->resumed_from_ms;
        step->resumed_from_ms = 0;
    }
    return attempt;
}

static struct attempt take(struct step *step, unsigned slot)
{
    struct attempt attempt = step->outcomes->attempts[slot];

    step->outcomes->attempts[slot] = (struct attempt){0};
    return attempt;
}

void attempt_begin(struct step *step, enum procedure procedure)
{
    if (!step->outcomes->attempts[procedure].procedure)
        attempt_begin_in(step, procedure, procedure);
}

void attempt_begin_in(struct step *step, unsigned slot, enum procedure procedure)
{
    struct attempt former = take(step, slot);

    if (former.procedure)
        fail(step, former, REASON_SUPERSEDED);
    if (procedure)
        step->outcomes->attempts[slot] = new_attempt(step, procedure);
}

void attempt_succeed(struct step *step, unsigned slot, const struct happening *facts)
{
    struct attempt attempt = take(step, slot);

    if (!attempt.procedure)
        return;
    count(step, attempt, NO_REASON);
    if (facts) {
        struct happening success = *facts;

        success.procedure = attempt.procedure;
        remember(step, success);
    }
}

void attempt_fail(struct step *step, unsigned slot)
{
    struct attempt attempt = take(step, slot);

    if (attempt.procedure)
        fail(step, attempt, REASON_INTERRUPTED);
}

void attempt_refuse(struct step *step, enum procedure procedure)
{
    if (procedure)
        fail(step, new_attempt(step, procedure), REASON_INTERRUPTED);
}

uint64_t attempt_withdraw(struct step *step, unsigned slot)
{
    return take(step, slot).began_ms;
}

void attempt_resume(struct step *step, uint64_t began_ms)
{
    step->resumed_from_ms = began_ms;
}
