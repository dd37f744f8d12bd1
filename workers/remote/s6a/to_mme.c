/* The AVPs of the commands that an HSS begins, and of their answers (TS 29.272 7.2). */
#include "common/wire/bcd.h"
#include "workers/remote/s6a/codec.h"

enum { ACTIVE_LOCATION_RETRIEVAL = 0, CELL_MASK = 0x0fffffff };

/* 7.3.25. Whatever else can be withdrawn, this core's MME never kept. */
static const struct {
    unsigned bit;
    enum profile_part part;
} withdrawals[] = {
    {0, PART_AREAS}, {1, PART_ALL_APNS}, {3, PART_SOME_APNS}, {7, PART_ROAMING},
    {9, PART_CSGS},  {8, PART_TRACE},    {14, PART_TIMER},    {23, PART_MSISDN},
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
    uint32_t flags = (message->reachability ? IDR_REACHABILITY : 0) |
                     (message->location_wish ? IDR_LOCATION : 0) |
                     (message->location_wish == WANTS_CURRENT_LOCATION ? IDR_CURRENT_LOCATION : 0);

    subscription_data_write(step, writer, message);
    if (flags)
        avp_put(writer, AVP_IDR_FLAGS, flags);
}

void idr_read(struct step *step, struct avps avps, struct s6a_message *message)
{
    uint64_t flags = avp_number(avp_find(avps, AVP_IDR_FLAGS));

    subscription_data_read(step, avp_need(avps, AVP_SUBSCRIPTION_DATA), message);
    message->reachability = flags & IDR_REACHABILITY;
    if (flags & IDR_LOCATION)
        message->location_wish =
            flags & IDR_CURRENT_LOCATION ? WANTS_CURRENT_LOCATION : WANTS_LAST_LOCATION;
}

/* 7.3.115 */
void ida_write(struct step *step, struct writer *writer, const struct s6a_message *message)
{
    const struct location_fix *fix = &message->fix;

    (void)step;
    if (!fix->at_ms)
        return;
    AVP_GROUP (writer, AVP_EPS_LOCATION_INFORMATION) {
        AVP_GROUP (writer, AVP_MME_LOCATION_INFORMATION) {
            AVP_GROUP (writer, AVP_CELL_GLOBAL_IDENTITY) {
                bcd_plmn_write(writer, fix->ecgi.plmn);
                write_u32(writer, fix->ecgi.cell);
            }
            AVP_GROUP (writer, AVP_TRACKING_AREA_IDENTITY) {
                bcd_plmn_write(writer, fix->tai.plmn);
                write_u16(writer, fix->tai.tac);
            }
            if (fix->is_current)
                avp_put(writer, AVP_CURRENT_LOCATION_RETRIEVED, ACTIVE_LOCATION_RETRIEVAL);
        }
    }
}

void ida_read(struct step *step, struct avps avps, struct s6a_message *message)
{
    struct avps place =
        avp_find(avp_find(avps, AVP_EPS_LOCATION_INFORMATION), AVP_MME_LOCATION_INFORMATION);
    struct reader cell = reader_of(avp_find(place, AVP_CELL_GLOBAL_IDENTITY).bytes);
    struct reader area = reader_of(avp_find(place, AVP_TRACKING_AREA_IDENTITY).bytes);
    struct location_fix fix = {
        step->now_ms, .is_current = avp_present(avp_find(place, AVP_CURRENT_LOCATION_RETRIEVED))};

    fix.ecgi.plmn = bcd_plmn_read(&cell);
    fix.ecgi.cell = read_u32(&cell) & CELL_MASK;
    fix.tai.plmn = bcd_plmn_read(&area);
    fix.tai.tac = read_u16(&area);
    if (!cell.failed && !area.failed)
        message->fix = fix;
}

/* This core's HSS names no contexts: it withdraws an APN by inserting all the others. */
void dsr_write(struct step *step, struct writer *writer, const struct s6a_message *message)
{
    uint32_t flags = 0;

    FOR_EACH (row, withdrawals)
        if (message->parts & row->part)
            flags |= 1U << row->bit;
    avp_put(writer, AVP_DSR_FLAGS, flags);
    if (message->parts & PART_TRACE) {
        AVP_GROUP (writer, AVP_TRACE_REFERENCE)
            trace_reference_write(writer,
                                  (struct trace_reference){step->config->plmn, message->trace_id});
    }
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
    if (message->parts & PART_TRACE) {
        struct reader reference = reader_of(avp_need(avps, AVP_TRACE_REFERENCE).bytes);

        message->trace_id = trace_reference_read(&reference).id;
    }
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
