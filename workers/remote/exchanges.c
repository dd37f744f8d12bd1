#include "workers/remote/exchanges.h"

COUNTER(remote_requests_resent, "Requests to other nodes that were sent anew, their frontend dead");

/* Longer than any frontend tries: it only guards against one that has lost the request. */
enum { GUARD_MS = 120000 };

static const struct field fields[] = {
    NUMBER(1, struct exchange, token),
    NUMBER(2, struct exchange, owner),
    NUMBER(3, struct exchange, kind),
    VIEW(4, struct exchange, request),
    VIEW(5, struct exchange, note),
    NUMBER(6, struct exchange, frontend),
    STRUCT(7, struct exchange, timer, timer_schema),
    NUMBER(8, struct exchange, line),
    NUMBER(9, struct exchange, place),
};
const struct schema exchange_schema = SCHEMA(struct exchange, fields);

static void send_request(struct step *step, struct exchange *exchange)
{
    exchange->token = (uint32_t)step_random(step) | 1;
    exchange->place = 0;
    exchange->frontend = step->origin.frontend;
    timer_start_ms(step, &exchange->timer, GUARD_MS);
    step_output(step, &(struct output){.kind = exchange->kind,
                                       .subject = step->subject,
                                       .argument = exchange->token,
                                       .payload = exchange->request});
}

/* 0 if nobody is in that line. */
static uint32_t last_place(const struct exchanges *exchanges, uint32_t line)
{
    uint32_t place = 0;

    FOR_EACH (other, exchanges->items)
        if (line && other->line == line && other->place >= place)
            place = other->place + 1;
    return place;
}

bool exchange_begin(struct step *step, struct exchanges *exchanges, const struct exchange *wanted)
{
    uint32_t place = last_place(exchanges, wanted->line);

    FOR_EACH (exchange, exchanges->items) {
        if (exchange->token)
            continue;
        *exchange = (struct exchange){.token = 1,
                                      .line = wanted->line,
                                      .place = place,
                                      .owner = wanted->owner,
                                      .kind = wanted->kind,
                                      .request = step_keep(step, wanted->request),
                                      .note = step_keep(step, wanted->note)};
        if (!place)
            send_request(step, exchange);
        return true;
    }
    step_note(step, LOG_WARNING, "too many requests to other nodes are unanswered");
    return false;
}

static bool take_out(struct exchange *exchange, struct exchange *ended)
{
    *ended = *exchange;
    *exchange = (struct exchange){0};
    return true;
}

bool exchange_answered(struct exchanges *exchanges, uint64_t token, struct exchange *ended)
{
    FOR_EACH (exchange, exchanges->items)
        if (exchange->token && !exchange->place && exchange->token == token)
            return take_out(exchange, ended);
    return false;
}

bool exchange_expired(const struct step *step, struct exchanges *exchanges, struct exchange *ended)
{
    FOR_EACH (exchange, exchanges->items)
        if (timer_expires(step, &exchange->timer))
            return take_out(exchange, ended);
    return false;
}

static struct exchange *next_in_line(struct exchanges *exchanges, uint32_t line)
{
    struct exchange *next = NULL;

    FOR_EACH (exchange, exchanges->items)
        if (exchange->line == line && exchange->place && (!next || exchange->place < next->place))
            next = exchange;
    return next;
}

void exchanges_move_up(struct step *step, struct exchanges *exchanges, uint32_t line, bool all)
{
    for (struct exchange *next; (next = next_in_line(exchanges, line));) {
        send_request(step, next);
        if (!all)
            return;
    }
}

void exchanges_check_frontend(struct step *step, struct exchanges *exchanges)
{
    FOR_EACH (exchange, exchanges->items) {
        if (exchange->token && !exchange->place &&
            step_frontend_is_dead(step, exchange->frontend)) {
            step_count(step, &remote_requests_resent);
            send_request(step, exchange);
        }
    }
}

uint64_t exchanges_deadline(const struct exchanges *exchanges)
{
    uint64_t deadline = 0;

    FOR_EACH (exchange, exchanges->items)
        deadline = earlier(deadline, exchange->timer.deadline_ms);
    return deadline;
}
