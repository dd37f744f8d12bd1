#include "support/store_load.h"

#include "common/crypto/random.h"
#include "store/keys.h"
#include "support/unit.h"

static void loaded(void *context, enum store_status status, const struct snapshot *snapshot);

static void begin(evutil_socket_t unused, short events, void *context)
{
    struct counting *counting = context;

    (void)unused, (void)events;
    store_load(counting->load->store, counting->subject, loaded, counting);
}

static void try_again(struct counting *counting)
{
    counting->load->failures++;
    event_base_once(counting->load->loop, -1, EV_TIMEOUT, begin, counting,
                    &(struct timeval){.tv_usec = 20000});
}

static void committed(void *context, enum store_status status)
{
    struct counting *counting = context;

    if (status != STORE_OK) {
        try_again(counting);
        return;
    }
    counting->acknowledged = counting->attempted;
    if (counting->load->stopping)
        counting->load->running--;
    else
        begin(-1, 0, counting);
}

static void loaded(void *context, enum store_status status, const struct snapshot *snapshot)
{
    struct counting *counting = context;

    if (status != STORE_OK) {
        try_again(counting);
        return;
    }

    uint64_t count = decimal_value(snapshot->record);
    struct word next = decimal_word(count + 1);

    /* The radio capability is another key, which must never be seen out of step. */
    counting->load->losses +=
        count < counting->acknowledged || count != decimal_value(snapshot->radio_capability);
    counting->epoch_changes += counting->epoch && counting->epoch != snapshot->epoch;
    counting->epoch = snapshot->epoch;
    counting->attempted = count + 1;
    store_commit(counting->load->store,
                 &(struct commit){.seen = snapshot,
                                  .version = random_u64(),
                                  .record = word_bytes(&next),
                                  .sets_wake = true,
                                  .sets_radio_capability = true,
                                  .radio_capability = word_bytes(&next),
                                  .tallies = &(struct tally){"count", 1},
                                  .tally_count = 1},
                 committed, counting);
}

void store_load_start(struct store_load *load, const struct redis_config *config)
{
    *load = (struct store_load){.loop = event_base_new(), .running = LOAD_SUBJECTS};
    load->store = store_open(load->loop, config);
    while (!store_ready(load->store))
        event_base_loop(load->loop, EVLOOP_ONCE);
    for (size_t i = 0; i < LOAD_SUBJECTS; i++) {
        load->subjects[i] = (struct counting){.load = load, .subject = 1001010000000001 + i};
        begin(-1, 0, &load->subjects[i]);
    }
}

void store_load_run(struct store_load *load, uint64_t commits)
{
    uint64_t goals[LOAD_SUBJECTS];

    for (size_t i = 0; i < LOAD_SUBJECTS; i++)
        goals[i] = load->subjects[i].acknowledged + commits;
    for (size_t i = 0; i < LOAD_SUBJECTS; i++)
        while (load->subjects[i].acknowledged < goals[i] && !load->losses)
            event_base_loop(load->loop, EVLOOP_ONCE);
    assert_int_equal(load->losses, 0);
}

uint64_t store_load_stop(struct store_load *load)
{
    uint64_t sum = 0;

    for (load->stopping = true; load->running;)
        event_base_loop(load->loop, EVLOOP_ONCE);
    store_close(load->store);
    event_base_free(load->loop);
    assert_int_equal(load->losses, 0);
    FOR_EACH (counting, load->subjects)
        sum += counting->acknowledged;
    return sum;
}
