/* Devices that sleep (TS 23.401 4.3.17.3, 4.3.17.7, 4.3.22, 5.13a). */
#include "ops/sim/mobility.h"
#include "ops/sim/records.h"
#include "ops/sim/scenario.h"
#include "ops/sim/stream.h"

enum { HOUR = 3600, CYCLE_5_S = 1, CYCLE_10_S = 2, CYCLE_41_S = 4, CYCLE_44_MIN = 14 };

static struct radio_ue *add_device(struct sim *sim, struct ue_power_saving wishes)
{
    /* A UERadioPagingInformation of TS 36.331 with no optional member. */
    static const uint8_t paging_capability[] = {0x00, 0x08, 0x00};
    struct radio_ue *ue = sim_add_ue(sim);

    ue->settings.power_saving = wishes;
    ue->settings.paging_capability = (struct bytes){paging_capability, sizeof paging_capability};
    sim_attach(sim, ue);
    return ue;
}

static void ask_again(struct sim *sim, struct radio_ue *ue, struct ue_power_saving wishes)
{
    ue->settings.power_saving = wishes;
    update_succeeds(sim, ue, 0);
}

static void negotiation(struct sim *sim)
{
    struct radio_ue *ue =
        add_device(sim, (struct ue_power_saving){true, 600, 300 * HOUR, {CYCLE_44_MIN, 16}});
    const struct ue_power_saving *granted = &ue->power_saving;

    check(sim,
          granted->t3324 == 60 && ue->t3412 == 100 * HOUR && granted->edrx.cycle == CYCLE_41_S &&
              granted->edrx.window == 2,
          "a device that asks for too much gets the limits");
    sim_settle(sim);
    check(sim,
          strstr(sim_command(sim, WORDS("ue", "show", IMSI_OF(ue))), "T3324 60s, eDRX 40960ms"),
          "dunlin ue show has them");
    ask_again(sim, ue, (struct ue_power_saving){true, 20, 5 * HOUR, {CYCLE_5_S, 1}});
    check(sim, granted->t3324 == 20 && ue->t3412 == 5 * HOUR && !granted->edrx.cycle,
          "an update grants its timers, and refuses a cycle that is too short");
    ask_again(sim, ue, (struct ue_power_saving){.t3412_extended = 5 * HOUR});
    check(sim, !granted->has_t3324 && ue->t3412 == 54 * 60,
          "without an active time it has neither power saving mode nor its own period");

    ue = sim_add_ue_with(sim, WORDS("--t3412", "200h"));
    ue->settings.access_class = ACCESS_LOW_PRIORITY;
    sim_attach(sim, ue);
    check(sim, ue->t3412 == 200 * HOUR, "a subscribed period of 200 hours is given whole");
    sim_detach(sim, ue);
    sim_await_record(sim, ue, "{\"low_access_priority\": true}");
}

static void power_saving_mode(struct sim *sim)
{
    const unsigned kept = sim->config.power_saving.buffered_packets;
    struct radio_ue *ue = add_device(sim, (struct ue_power_saving){.has_t3324 = true, .t3324 = 60});
    struct stream stream;

    sim_go_idle(sim, ue);
    page_by_packet(sim, ue);
    ask_again(sim, ue, (struct ue_power_saving){.has_t3324 = true});
    sim_go_idle(sim, ue);

    uint32_t pages = ue->count.pages;

    stream_open(&stream, sim, ue);
    stream_send(&stream, 1);
    await(sim, sim_figure(sim, "userplane", "buffer_extensions") == 1,
          "after its active time, a packet for it starts extended buffering");
    stream_send(&stream, kept + 1);
    await(sim, sim_figure(sim, "userplane", "buffer_overflow") == 2,
          "the user plane keeps the %u packets that the MME suggests", kept);
    command_ue(sim, "page", ue);
    await(sim, sim_figure(sim, "worker", "mme_sleep_refusals") == 1,
          "the operator cannot page it either");
    sim_try_command(sim, WORDS("why", IMSI_OF(ue)));
    check(sim, strstr(sim->output, "power saving mode"), "dunlin why gives the reason");
    check(sim,
          ue->count.pages == pages && sim_figure(sim, "worker", "sgw_downlink_notifications") == 2,
          "it was not paged, and the MME was notified only once more");

    update_succeeds(sim, ue, TAU_PERIODIC);
    stream_write_off(&stream, 2);
    check(sim, stream.received == kept, "an update without the active flag brings them");
    stream_check(&stream);
    stream_close(&stream);
}

static uint64_t window_start_ms(const struct radio_ue *ue)
{
    return edrx_next_window(ue->power_saving.edrx, ue->guti.m_tmsi, wall_ms(), 0).start_ms;
}

/* The M-TMSI decides which quarter of the cycle has the window, so some attach gets a near one. */
static void attach_before_window(struct sim *sim, struct radio_ue *ue)
{
    enum { SOONEST_MS = 1400, LATEST_MS = SOONEST_MS + HYPER_FRAME_MS / 4, MOST_ATTACHES = 200 };

    while (window_start_ms(ue) < wall_ms() + SOONEST_MS ||
           window_start_ms(ue) > wall_ms() + LATEST_MS) {
        check_quietly(sim, ue->count.attaches < MOST_ATTACHES, "a new GUTI moves the window");
        sim_detach(sim, ue);
        sim_attach(sim, ue);
    }
}

static void extended_drx(struct sim *sim)
{
    struct radio_ue *ue = add_device(sim, (struct ue_power_saving){.edrx = {CYCLE_10_S, 1}});

    attach_before_window(sim, ue);
    sim_go_idle(sim, ue);

    uint64_t start_ms = window_start_ms(ue);

    /* A busy machine may miss a window. */
    sim->patience_ms += UINT64_C(3) * HYPER_FRAME_MS;
    page_by_packet(sim, ue);
    check(sim, wall_ms() + 1000 >= start_ms, "that was no sooner than a second before its window");
}

static void edrx(struct sim *sim)
{
    negotiation(sim);
    power_saving_mode(sim);
    extended_drx(sim);
}

const struct scenario sleep_scenarios[] = {
    {"edrx", edrx, "Long periodic timers, power saving mode, extended DRX and buffering",
     "power_saving: {extended_t3412: true, max_t3412: 100h, psm: true, max_active_time: 60s, "
     "edrx: true, min_cycle: 10s, max_cycle: 60s, paging_window: 2560ms, max_buffering: 20m, "
     "buffered_packets: 4}"},
    {0},
};
