/* What Dunlin's processes store, and say to each other. */
#include <stdlib.h>

#include "common/bus/handshake.h"
#include "fuzz/target.h"
#include "workers/engine/ledger_file.h"
#include "workers/engine/record.h"
#include "workers/outcomes/history.h"
#include "workers/trace/entry.h"

static uint8_t room[64 << 10];

static bool recode_record(struct bytes input, int variant, struct writer *output)
{
    static struct record record;
    static struct leases leases;
    struct claims claims;
    struct aliases aliases;

    (void)variant;
    if (!record_read(input, &record))
        return false;
    record_in_use(&record);
    record_deadline(&record);
    record_claims(&record, &claims);
    record_leases(&record, &leases);
    record_aliases(&record, &aliases);
    record_write(output, &record);
    return true;
}

static bool recode_subscription(struct bytes input, int variant, struct writer *output)
{
    static struct subscription subscription;

    (void)variant;
    if (!subscription_read(input, &subscription))
        return false;
    FOR_EACH (csg, subscription.csgs) {
        const char *list = csg->lipa_apns;

        for (struct apn apn; subscribed_csg_next_apn(&list, &apn);)
            touch(bytes_of_text(apn.name));
    }
    subscription_write(output, &subscription);
    return true;
}

static bool recode_charge(struct bytes input, int variant, struct writer *output)
{
    static struct ledger_file file;
    struct charge charge;

    (void)variant;
    if (!schema_read(input, &charge_schema, &charge))
        return false;
    if (!file.stream)
        file.stream = fopen("/dev/null", "we");
    ledger_file_append(&file, &charge);
    map_free(&file.recent);
    schema_write(output, &charge_schema, &charge);
    return true;
}

static void read_history(struct bytes input)
{
    struct happening happenings[MAX_HAPPENINGS];
    struct writer longer = WRITER_OF(room);

    history_read(input, happenings);
    history_add(&longer, input, &(struct happening){.procedure = 1, .count = 1, .time_ms = 1});
    require(!longer.failed && history_read(written(&longer), happenings));
}

void fuzz_stored(struct bytes input)
{
    struct reader trace = reader_of(input);

    require_stable(recode_record, 0, input);
    require_stable(recode_subscription, 0, input);
    require_stable(recode_charge, 0, input);
    read_history(input);
    for (struct entry entry; entry_read(&trace, &entry);)
        touch(entry.body);
}

static void read_payload(struct bytes payload)
{
    struct udp_message udp;

    if (udp_message_read(payload, &udp))
        udp_message_write(&WRITER_OF(room), &udp);
}

static bool recode_frame(struct bytes input, int has_results, struct writer *output)
{
    struct reader frame = reader_of(input);
    struct frame_header header;

    if (!frame_header_read(&frame, &header))
        return false;
    frame_header_write(output, &header);
    for (struct event_item event; !has_results && event_read(&frame, &event);) {
        subject_text(event.subject);
        require(subject_shard(event.subject) < SHARD_COUNT);
        read_payload(event.payload);
        event_write(output, &event);
    }
    for (struct result result; has_results && result_read(&frame, &result);) {
        struct reader outputs = reader_of(result.outputs);

        for (struct output item; output_read(&outputs, &item);)
            read_payload(item.payload);
        result_write(output, &result);
    }
    return !frame.failed;
}

void fuzz_bus(struct bytes input)
{
    require_stable(recode_frame, false, input);
    require_stable(recode_frame, true, input);
    for (enum handshake_step step = STEP_CHALLENGE; step < STEP_DONE; step++) {
        struct handshake handshake = {"secret", .id = 1, .awaited = step};

        handshake_receive(&handshake, input, &WRITER_OF(room));
        require(handshake.awaited != STEP_DONE);
    }
}
