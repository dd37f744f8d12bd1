#include "workers/engine/outbox.h"

/* By the end of its life, the procedure's own timer has taken over. */
enum { NUDGE_MS = 200, LIFETIME_MS = 10000 };

void outbox_open(struct step *step, const struct outbox *outbox)
{
    struct reader waiting = reader_of(outbox->outputs);

    for (struct output output;
         step->now_ms < outbox->expires_ms && output_read(&waiting, &output);) {
        /* Any MME can page, and the next attempt is seconds away. */
        if (output.kind == OUTPUT_PAGING && step_frontend_is_dead(step, output.connection.frontend))
            output.connection.frontend = step->origin.frontend;
        step_output(step, &output);
    }
}

void outbox_close(struct step *step, struct outbox *outbox)
{
    struct bytes outputs = written(&step->outputs_elsewhere);

    if (step->outputs_elsewhere.failed)
        step_note(step, LOG_WARNING, "too much is waiting for another MME");
    if (!outputs.size || step->outputs_elsewhere.failed)
        *outbox = (struct outbox){0};
    else if (step->now_ms >= outbox->expires_ms || !bytes_equal(outputs, outbox->outputs))
        *outbox = (struct outbox){step_keep(step, outputs), step->now_ms + LIFETIME_MS};
}

uint64_t outbox_deadline(const struct step *step, const struct outbox *outbox)
{
    return outbox->outputs.size ? step->now_ms + NUDGE_MS : 0;
}
