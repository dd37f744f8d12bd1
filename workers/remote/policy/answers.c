/*
 * Answers to peers' requests. One that needs the PCRF waits in the record for its decision, which a
 * visited PCRF gives in a later step. A request of S9 can need one for each of its subsessions.
 */
#include "workers/remote/policy/internal.h"

_Static_assert(MAX_LINKS <= 32, "an answer has a bit for each link");

static void send_answer(struct step *step, uint64_t frontend, uint64_t argument,
                        struct bytes answer)
{
    step_output(step, &(struct output){.kind = OUTPUT_DIAMETER_ANSWER,
                                       .subject = step->subject,
                                       .connection.frontend = frontend,
                                       .argument = argument,
                                       .payload = answer});
}

static struct bytes compose(struct writer *writer, const struct diameter_message *request,
                            uint32_t result, struct bytes avps)
{
    diameter_answer_begin(writer, request, result);
    write_bytes(writer, avps);
    if (!writer->failed)
        return diameter_end(writer);
    writer->size = writer->failed = 0;
    return diameter_answer(writer, request, DIAMETER_UNABLE_TO_COMPLY);
}

void answer_now(struct step *step, const struct incoming *request, uint32_t result,
                struct bytes avps)
{
    uint8_t buffer[MAX_DIAMETER_SIZE];

    send_answer(step, step->origin.frontend, request->argument,
                compose(&WRITER_OF(buffer), &request->message, result, avps));
}

bool answer_fault(struct step *step, const struct incoming *request)
{
    uint8_t buffer[MAX_DIAMETER_SIZE];

    if (!request->message.fault.result)
        return false;
    send_answer(step, step->origin.frontend, request->argument,
                diameter_fault_answer(&WRITER_OF(buffer), &request->message));
    return true;
}

struct owed_answer *answer_later(struct step *step, struct policy_ue *ue,
                                 const struct incoming *request)
{
    uint8_t buffer[4096];
    struct bytes stub = diameter_request_stub(&WRITER_OF(buffer), &request->message);

    FOR_EACH (owed, ue->owed) {
        if (!owed->stub.size && stub.size) {
            *owed = (struct owed_answer){.stub = step_keep(step, stub),
                                         .argument = request->argument,
                                         .frontend = step->origin.frontend,
                                         .result = DIAMETER_SUCCESS};
            return owed;
        }
    }
    answer_now(step, request, DIAMETER_UNABLE_TO_COMPLY, (struct bytes){0});
    return NULL;
}

static uint32_t bit_of(const struct policy_ue *ue, const struct policy_link *link)
{
    return 1U << (link - ue->links);
}

void answer_await(struct policy_ue *ue, struct owed_answer *owed, const struct policy_link *link)
{
    owed->awaited |= bit_of(ue, link);
}

struct owed_answer *answer_awaiting(struct policy_ue *ue, const struct policy_link *link)
{
    FOR_EACH (owed, ue->owed)
        if (owed->awaited & bit_of(ue, link))
            return owed;
    return NULL;
}

void subsession_put_result(struct writer *writer, uint32_t result)
{
    bool is_experimental = result & DIAMETER_EXPERIMENTAL(0);

    avp_put(writer, is_experimental ? AVP_EXPERIMENTAL_RESULT_CODE : AVP_RESULT_CODE,
            result & ~DIAMETER_EXPERIMENTAL(0));
}

static void put_subsession(struct writer *writer, const struct policy_link *link, uint32_t result,
                           struct bytes avps)
{
    AVP_GROUP (writer, AVP_SUBSESSION_DECISION_INFO) {
        avp_put(writer, AVP_SUBSESSION_ID, link->subsession);
        subsession_put_result(writer, result);
        write_bytes(writer, avps);
    }
}

void answer_add(struct step *step, struct owed_answer *owed, const struct policy_link *link,
                uint32_t result, struct bytes avps)
{
    uint8_t buffer[MAX_DIAMETER_SIZE];
    struct writer all = WRITER_OF(buffer);

    write_bytes(&all, owed->avps);
    if (link_is_s9(link))
        put_subsession(&all, link, result, avps);
    else
        write_bytes(&all, avps);
    if (result != DIAMETER_SUCCESS)
        owed->result = link_is_s9(link) ? DIAMETER_ERROR_SUBSESSION : result;
    if (all.failed)
        owed->result = DIAMETER_UNABLE_TO_COMPLY;
    else
        owed->avps = step_keep(step, written(&all));
}

void answer_release(struct step *step, struct owed_answer *owed)
{
    uint8_t buffer[MAX_DIAMETER_SIZE];
    struct diameter_message request;

    if (owed->awaited)
        return;
    if (diameter_read(owed->stub, &request))
        send_answer(step, owed->frontend, owed->argument,
                    compose(&WRITER_OF(buffer), &request, owed->result, owed->avps));
    *owed = (struct owed_answer){0};
}

bool answer_contribute(struct step *step, struct policy_ue *ue, const struct policy_link *link,
                       uint32_t result, struct bytes avps)
{
    struct owed_answer *owed = answer_awaiting(ue, link);

    if (!owed)
        return false;
    owed->awaited &= ~bit_of(ue, link);
    answer_add(step, owed, link, result, avps);
    answer_release(step, owed);
    return true;
}
