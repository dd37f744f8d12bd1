/* The AVPs of the commands that an HSS begins (TS 29.272 7.2). Their answers have only a result. */
#include "workers/remote/s6a/codec.h"

/* 7.3.25. Whatever else can be withdrawn, this core's MME never kept. */
static const struct {
    unsigned bit;
    enum profile_part part;
} withdrawals[] = {
    {0, PART_AREAS}, {1, PART_ALL_APNS}, {3, PART_SOME_APNS}, {7, PART_ROAMING},
    {9, PART_CSGS},  {14, PART_TIMER},   {23, PART_MSISDN},
};

void clr_write(struct step *step, struct writer *writer, const struct s6a_message *message)
{
    static const uint32_t types[] = {
        [CANCEL_MME_UPDATE] = MME_UPDATE_PROCEDURE,
        [CANCEL_INITIAL_ATTACH] = INITIAL_ATTACH_PROCEDURE,
        [CANCEL_SUBSCRIPTION_WITHDRAWN] = SUBSCRIPTION_WITHDRAWAL,
    };

    (void)step;
    avp_put(writer, AVP_CANCELLATION_TYPE, types[message->cancellation]);
    avp_put(writer, AVP_CLR_FLAGS, CLR_OVER_S6A | (message->reattach ? CLR_REATTACH : 0));
}

/* Under each of the other types of 7.3.24, too, the UE is no longer this MME's. */
void clr_read(struct step *step, struct avps avps, struct s6a_message *message)
{
    uint64_t type = avp_number(avp_need(avps, AVP_CANCELLATION_TYPE));

    (void)step;
    message->cancellation = type == SUBSCRIPTION_WITHDRAWAL    ? CANCEL_SUBSCRIPTION_WITHDRAWN
                            : type == INITIAL_ATTACH_PROCEDURE ? CANCEL_INITIAL_ATTACH
                                                               : CANCEL_MME_UPDATE;
    message->reattach = avp_number(avp_find(avps, AVP_CLR_FLAGS)) & CLR_REATTACH;
}

void idr_write(struct step *step, struct writer *writer, const struct s6a_message *message)
{
    subscription_data_write(step, writer, message);
    if (message->reachability)
        avp_put(writer, AVP_IDR_FLAGS, IDR_REACHABILITY);
}

void idr_read(struct step *step, struct avps avps, struct s6a_message *message)
{
    subscription_data_read(step, avp_need(avps, AVP_SUBSCRIPTION_DATA), message);
    message->reachability = avp_number(avp_find(avps, AVP_IDR_FLAGS)) & IDR_REACHABILITY;
}

/* This core's HSS names no contexts: it withdraws an APN by inserting all the others. */
void dsr_write(struct step *step, struct writer *writer, const struct s6a_message *message)
{
    uint32_t flags = 0;

    (void)step;
    FOR_EACH (row, withdrawals)
        if (message->parts & row->part)
            flags |= 1U << row->bit;
    avp_put(writer, AVP_DSR_FLAGS, flags);
}

void dsr_read(struct step *step, struct avps avps, struct s6a_message *message)
{
    uint64_t flags = avp_number(avp_need(avps, AVP_DSR_FLAGS));
    struct writer contexts = {.data = arena_take(step->arena, avps.bytes.size),
                              .capacity = avps.bytes.size};

    FOR_EACH (row, withdrawals)
        if (flags >> row->bit & 1)
            message->parts |= row->part;
    AVP_EACH (context, avps, AVP_CONTEXT_IDENTIFIER)
        write_u32(&contexts, (uint32_t)avp_number(context));
    message->contexts = written(&contexts);
}

bool rsr_concerns(struct avps avps, imsi_t imsi)
{
    struct label digits = digits_text(imsi);

    AVP_EACH (prefix, avps, AVP_USER_ID)
        if (prefix.bytes.size <= strlen(digits.text) &&
            memcmp(prefix.bytes.data, digits.text, prefix.bytes.size) == 0)
            return true;
    return !avp_present(avp_find(avps, AVP_USER_ID));
}
