/*
 * The UE's life between messages. Commands and events leave wishes; ue_advance starts the first
 * that the state allows, and each procedure ends through ue_end or ue_fail.
 */
#include <stdlib.h>

#include "ops/radio/ue_private.h"

typedef void ue_step(struct radio_ue *ue);

static const struct {
    uint32_t timer_ms;
    ue_step *start, *failed;
} procedures[] = {
    [UE_ATTACH] = {T3410_MS, ue_start_attach, ue_attach_failed},
    [UE_DETACH] = {T3421_MS, ue_start_detach, ue_deregister},
    [UE_SERVICE_REQUEST] = {T3417_MS, ue_start_service_request, ue_forgo_service},
    [UE_TRACKING_AREA_UPDATE] = {T3430_MS, ue_start_update, ue_update_failed},
};

/* UERadioAccessCapabilityInformation (TS 36.331 10.2.2) that lists no radio access technology. */
static const uint8_t least_radio_capability[] = {0x00, 0x10, 0x00, 0x00};

static struct ue_settings plain_phone(imsi_t imsi)
{
    /* 16 digits: a type allocation code, a serial number from the IMSI, a software version. */
    digits_t imeisv = UINT64_C(13534900600000001) + imsi % 1000000 * 100;

    return (struct ue_settings){.pdn = {.type = PDN_IPV4, .asks = ASK_DNS | ASK_MTU},
                                .ciphering = 0xf0,
                                .integrity = 0x70,
                                .radio_capability = BYTES_OF(least_radio_capability),
                                .imeisv = imeisv,
                                .retries = true,
                                .reattaches = true,
                                .periodic_updates = true,
                                .solicits_router = true};
}

struct radio_ue *radio_add_stranger(struct radio_enb *enb)
{
    struct radio *radio = enb->radio;
    struct {
        struct radio_ue ue;
        struct ue_private private;
    } *both = must_alloc(sizeof *both);
    struct radio_ue *ue = &both->ue;

    /* The array doubles at each power of two. */
    if (!(radio->ue_count & (radio->ue_count - 1)))
        radio->ues =
            must_realloc(radio->ues, (2 * radio->ue_count + 1) * sizeof(struct radio_ue *));
    radio->ues[radio->ue_count++] = ue;
    ue->private = &both->private;
    ue->enb = enb;
    ue->security.ksi = NAS_KSI_NONE;
    ue->t3402 = DEFAULT_T3402_SECONDS;
    return ue;
}

struct radio_ue *radio_add_ue(struct radio_enb *enb, imsi_t imsi, const struct sim_keys *keys)
{
    if (!imsi || radio_find_ue(enb->radio, imsi))
        return NULL;

    struct radio_ue *ue = radio_add_stranger(enb);

    ue->imsi = imsi;
    ue->keys = *keys;
    ue->settings = plain_phone(imsi);
    map_put(&enb->radio->ues_by_imsi, imsi, ue);
    return ue;
}

struct radio_ue *radio_find_ue(const struct radio *radio, imsi_t imsi)
{
    return map_get(&radio->ues_by_imsi, imsi);
}

void ue_free(struct radio_ue *ue)
{
    free(ue->private->request_buffer);
    free(ue->private->apn_back_offs);
    free(ue);
}

void ue_start_timer(struct radio_ue *ue, struct radio_timer *timer, uint64_t delay_ms,
                    void (*expire)(void *ue))
{
    radio_start_timer(ue->enb->radio, timer, delay_ms, expire, ue);
}

void ue_stop_timer(struct radio_ue *ue, struct radio_timer *timer)
{
    radio_stop_timer(ue->enb->radio, timer);
}

void ue_report(struct radio_ue *ue, enum ue_procedure procedure, enum ue_outcome outcome)
{
    struct ue_report report = {ue, procedure, outcome};

    if (procedure != UE_RELEASE && procedure != UE_HANDOVER)
        ue->last_report = report;
    ue->count.timeouts += outcome == UE_TIMED_OUT;
    radio_report(ue->enb->radio, &report);
}

bool ue_is_idle(const struct radio_ue *ue)
{
    return ue->registered && !ue->connection;
}

bool ue_is_connected(const struct radio_ue *ue)
{
    return ue->registered && ue->connection && ue->connection->has_context;
}

bool ue_needs_service(const struct radio_ue *ue)
{
    const struct ue_private *own = ue->private;

    return own->wishes & WISH_SERVICE || own->held || (own->transaction && own->transaction->due);
}

void ue_forgo_service(struct radio_ue *ue)
{
    ue->private->wishes &= (uint8_t)~WISH_SERVICE;
    ue->private->paged = false;
    if (ue->private->transaction)
        ue->private->transaction->due = false;
    ue_drop_held_packets(ue);
}

bool ue_is_busy(const struct radio_ue *ue)
{
    const struct ue_private *own = ue->private;
    unsigned put_off = own->backing_off ? WISH_ATTACH | WISH_UPDATE : 0;

    if (ue->procedure || ue->handover || own->transaction ||
        timer_is_running(&own->release_timer) || timer_is_running(&own->suspect_timer) ||
        (ue->connection && ue->connection->release_cause))
        return true;
    FOR_EACH (bearer, ue->bearers)
        if (*bearer && (*bearer)->pdn->exchange)
            return true;
    if (ue_is_backed_off(ue))
        return false;
    if (own->held)
        return true;
    return own->wishes & ~put_off && !ue->out_of_coverage && !ue->limited_service;
}

/* A NULL queue takes it out of the one that it is in. */
static void enqueue(struct radio_ue *ue, struct ue_queue *queue)
{
    if (ue->private->queue)
        TAILQ_REMOVE(ue->private->queue, ue, private->link);
    ue->private->queue = queue;
    if (queue)
        TAILQ_INSERT_TAIL(queue, ue, private->link);
}

void ue_wake(struct radio_ue *ue)
{
    enqueue(ue, &ue->enb->radio->woken);
}

void ue_wish(struct radio_ue *ue, unsigned wish)
{
    ue->private->wishes |= (uint8_t)wish;
    ue_wake(ue);
}

static void use_service(struct radio_ue *ue)
{
    ue->private->wishes &= (uint8_t)~WISH_SERVICE;
    ue->private->paged = false;
    ue_send_transaction(ue);
    ue_send_held_packets(ue);
}

static enum ue_procedure next_procedure(const struct radio_ue *ue)
{
    unsigned wishes = ue->private->wishes;

    if (timer_is_running(&ue->private->retry_timer))
        wishes &= ~(unsigned)(WISH_ATTACH | WISH_UPDATE);
    if (!ue->registered)
        return wishes & WISH_ATTACH ? UE_ATTACH : UE_NO_PROCEDURE;
    if (wishes & WISH_DETACH)
        return UE_DETACH;
    if (wishes & WISH_UPDATE)
        return UE_TRACKING_AREA_UPDATE;
    if (!ue_needs_service(ue))
        return UE_NO_PROCEDURE;
    return ue->connection || ue_is_in_tai_list(ue) ? UE_SERVICE_REQUEST : UE_TRACKING_AREA_UPDATE;
}

void ue_advance(struct radio_ue *ue)
{
    enqueue(ue, NULL);
    ue_stop_timer(ue, &ue->private->access_timer);
    if (ue->procedure || timer_is_running(&ue->private->release_timer) || !ue_can_signal(ue))
        return;
    if (ue->out_of_coverage || ue->limited_service) {
        ue_forgo_service(ue);
        if (ue->private->wishes & WISH_DETACH)
            ue_deregister(ue);
        return;
    }

    enum ue_procedure procedure = next_procedure(ue);

    if (!procedure)
        return;
    if (!enb_admits_ues(ue->enb))
        enqueue(ue, &ue->enb->waiting);
    else if (ue->connection && procedure == UE_SERVICE_REQUEST)
        use_service(ue);
    else if (ue->connection || ue_gains_access(ue, procedure))
        procedures[procedure].start(ue);
    ue->private->admitted_to = NULL;
}

static void on_procedure_timer(void *owner)
{
    struct radio_ue *ue = owner;

    if (ue->procedure == UE_DETACH && ue_repeat_detach(ue))
        return;
    ue_fail(ue, UE_TIMED_OUT);
    ue_abandon_connection(ue);
}

void ue_begin(struct radio_ue *ue, enum ue_procedure procedure)
{
    ue->procedure = procedure;
    ue_start_timer(ue, &ue->private->procedure_timer, procedures[procedure].timer_ms,
                   on_procedure_timer);
}

void ue_end(struct radio_ue *ue, enum ue_outcome outcome)
{
    if (!ue->procedure)
        return;
    ue_report(ue, ue->procedure, outcome);
    ue->procedure = UE_NO_PROCEDURE;
    ue_stop_timer(ue, &ue->private->procedure_timer);
    if (!ue_is_connected(ue))
        ue_await_release(ue);
    ue_wake(ue);
}

void ue_fail(struct radio_ue *ue, enum ue_outcome outcome)
{
    enum ue_procedure procedure = ue->procedure;

    ue_end(ue, outcome);
    if (procedure)
        procedures[procedure].failed(ue);
}

static void on_release_timer(void *ue)
{
    ue_abandon_connection(ue);
}

/* 5.3.1.2.1 */
void ue_await_release(struct radio_ue *ue)
{
    if (ue->connection)
        ue_start_timer(ue, &ue->private->release_timer, T3440_MS, on_release_timer);
}

void ue_abandon_connection(struct radio_ue *ue)
{
    if (!ue->connection)
        return;
    connection_orphan(ue->connection);
    ue_connection_ended(ue, UE_ABORTED);
}

void ue_connection_ended(struct radio_ue *ue, enum ue_outcome outcome)
{
    struct ue_private *own = ue->private;

    ue->connection = NULL;
    ue->count.releases++;
    own->exchange = EXCHANGE_OPEN;
    own->res_is_stored = own->sent_auts = false;
    ue_stop_timer(ue, &own->release_timer);
    ue_fail(ue, UE_ABORTED);
    ue_report(ue, UE_RELEASE, outcome);
    ue_start_periodic_timer(ue);
    if (outcome == UE_SUCCEEDED && ue->release_cause == S1AP_CAUSE_LOAD_BALANCING_TAU_REQUIRED) {
        ue->count.offloads++;
        own->offloaded = ue->registered;
        if (ue->registered)
            ue_wish(ue, WISH_UPDATE);
    }
    ue_wake(ue);
}
