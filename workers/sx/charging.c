/*
 * Charging (TS 23.401 5.7A). Each usage report becomes one charge, which is committed together with
 * the meter's next sequence number. So a report that comes twice is charged once.
 */
#include "store/charges.h"
#include "workers/sx/internal.h"

COUNTER(sx_charges, "Usage reports that were charged");
COUNTER(sx_reports_repeated, "Usage reports that had been charged already");

enum { LOW_URRS = 16 };

static bool is_of(const struct sx_meter *meter, const struct sx_session *session)
{
    return meter->urr && meter->serial == session->serial && meter->node == session->node;
}

static bool has_urr(const struct sx_ue *ue, const struct sx_session *session, uint16_t urr)
{
    FOR_EACH (meter, ue->meters)
        if (is_of(meter, session) && meter->urr == urr)
            return true;
    return false;
}

/* They rotate, so that a late report finds no new meter. Some user planes take only low ones. */
static uint16_t fresh_urr(struct sx_ue *ue, const struct sx_session *session)
{
    uint16_t urr = LOW_URRS + 1;

    for (unsigned tries = 0; tries < LOW_URRS; tries++) {
        ue->last_urr = ue->last_urr % LOW_URRS + 1;
        if (!has_urr(ue, session, ue->last_urr))
            return ue->last_urr;
    }
    while (has_urr(ue, session, urr))
        urr++;
    return urr;
}

uint16_t meter_for(struct sx_ue *ue, const struct sx_session *session,
                   const struct sx_bearer *bearer, uint16_t period)
{
    const struct bearer_qos *qos = &bearer->qos;
    struct sx_meter *free_slot = NULL;
    const struct sx_meter *outdated = NULL;

    FOR_EACH (meter, ue->meters) {
        if (!meter->urr && !free_slot)
            free_slot = meter;
        if (!is_of(meter, session) || meter->closed || meter->teid != bearer->uplink_teid)
            continue;
        meter->ebi = bearer->ebi;
        meter->charging_id = bearer->charging_id;
        if (meter->role == session->role && meter->qci == qos->qci &&
            meter->arp == qos->arp.priority && meter->period == period &&
            meter->tac == bearer->tac && meter->cell == bearer->cell &&
            cell_csg_equal(meter->csg, bearer->csg) &&
            plmn_equal(meter->network, session->facts.network))
            return meter->urr;
        outdated = meter;
    }
    /* With no room, counting under the old QoS is better than not counting. */
    if (!free_slot)
        return outdated ? outdated->urr : 0;
    *free_slot = (struct sx_meter){.urr = fresh_urr(ue, session),
                                   .serial = session->serial,
                                   .node = session->node,
                                   .role = session->role,
                                   .teid = bearer->uplink_teid,
                                   .charging_id = bearer->charging_id,
                                   .ebi = bearer->ebi,
                                   .qci = qos->qci,
                                   .arp = qos->arp.priority,
                                   .tac = bearer->tac,
                                   .cell = bearer->cell,
                                   .csg = bearer->csg,
                                   .period = period,
                                   .network = session->facts.network};
    return free_slot->urr;
}

void meters_close_others(struct sx_ue *ue, const struct sx_session *session,
                         const struct sx_rules *rules)
{
    FOR_EACH (meter, ue->meters) {
        if (!is_of(meter, session))
            continue;
        meter->closed = true;
        for (size_t i = 0; i < rules->counts[RULE_URR]; i++)
            meter->closed &= rules->urrs[i].id != meter->urr;
    }
}

void meters_restart(struct sx_ue *ue, const struct sx_session *session)
{
    FOR_EACH (meter, ue->meters)
        if (is_of(meter, session))
            meter->restarted = true;
}

void meters_forget(struct sx_ue *ue, const struct sx_session *session, bool only_closed)
{
    FOR_EACH (meter, ue->meters)
        if (is_of(meter, session) && (meter->closed || !only_closed))
            *meter = (struct sx_meter){0};
}

static enum charge_cause change_between(const struct sx_meter *meter, const struct sx_meter *next)
{
    if (!plmn_equal(next->network, meter->network))
        return CHARGE_PLMN_CHANGE;
    if (next->role != meter->role)
        return CHARGE_SGW_CHANGE;
    if (next->period != meter->period)
        return CHARGE_TIME_LIMIT;
    return next->qci != meter->qci || next->arp != meter->arp ? CHARGE_QOS_CHANGE
                                                              : CHARGE_LOCATION_CHANGE;
}

static enum charge_cause cause_of(const struct sx_ue *ue, const struct sx_meter *meter,
                                  uint32_t trigger)
{
    if (!(trigger & PFCP_TRIGGER_END))
        return trigger & (PFCP_TRIGGER_VOLUME | PFCP_TRIGGER_VOLUME_QUOTA) ? CHARGE_VOLUME_LIMIT
                                                                           : CHARGE_TIME_LIMIT;
    FOR_EACH (other, ue->meters)
        if (meter->closed && other->urr && !other->closed && other->node == meter->node &&
            other->teid == meter->teid)
            return change_between(meter, other);
    return CHARGE_RELEASE;
}

/* PFCP's times count from 1900 and wrap, so they are read as a distance from now. */
static uint64_t seconds_of(const struct step *step, uint32_t time)
{
    uint64_t now = step->now_ms / 1000;

    return time ? now + (uint64_t)(int64_t)(int32_t)(time - pfcp_time(now)) : now;
}

static void charge(struct step *step, const struct sx_ue *ue, const struct pgw_ue *pgw,
                   const struct sx_session *session, const struct sx_meter *meter,
                   const struct pfcp_usage_report *report)
{
    const struct apn_config *apn = config_find_apn(step->config, session->apn.name);
    struct charge charge = {
        .id = step_random(step) >> 1,
        .imsi = step->subject,
        .by_sgw = meter->role & SX_SGW_U,
        .by_pgw = meter->role & SX_PGW_U,
        .node = session->node,
        .apn = session->apn,
        .network = gateway_network(step, meter->network),
        .ipv4 = session->addresses.ipv4.prefix.address,
        .ipv6 = session->addresses.ipv6.prefix,
        .charging_id = meter->charging_id,
        .low_priority = session->facts.low_priority,
        .characteristics = apn ? apn->charging_characteristics : 0,
        .ebi = meter->ebi,
        .qci = meter->qci,
        .arp = meter->arp,
        .tac = meter->tac,
        .cell = meter->cell,
        .csg = meter->csg,
        .last_tac = pgw->last_place.tai.tac,
        .last_cell = pgw->last_place.ecgi.cell,
        .has_zone = pgw->zone.present,
        .zone_minutes = pgw->zone.minutes,
        .cause = cause_of(ue, meter, report->trigger),
        .start = seconds_of(step, report->start_time),
        .end = seconds_of(step, report->end_time),
        .volume = {report->usage.uplink.bytes, report->usage.downlink.bytes},
        .uplink_packets = report->usage.uplink.packets,
        .downlink_packets = report->usage.downlink.packets,
    };

    step_count(step, &sx_charges);
    charges_append(&step->charges, &charge);
    if (charge.by_pgw) {
        step->usage.uplink += charge.volume.uplink;
        step->usage.downlink += charge.volume.downlink;
    }
}

/* After a restart a node numbers from 0 again or, on the fast path, goes on where it was. */
static bool is_repeat(const struct sx_meter *meter, const struct pfcp_usage_report *report)
{
    if (meter->restarted)
        return report->sequence + 1 == meter->next_sequence &&
               report->start_time == meter->last_start;
    return report->sequence < meter->next_sequence;
}

void meters_take_reports(struct step *step, struct sx_ue *ue, struct pgw_ue *pgw,
                         const struct sx_session *session, struct pfcp_usage_reports reports)
{
    for (const struct pfcp_usage_report *report = reports.items;
         reports.count && report < reports.items + reports.count; report++) {
        FOR_EACH (meter, ue->meters) {
            if (!is_of(meter, session) || meter->urr != report->urr_id ||
                report->trigger == PFCP_TRIGGER_DROPPED) /* which alone has no measurement */
                continue;
            if (is_repeat(meter, report)) {
                step_count(step, &sx_reports_repeated);
                continue;
            }
            if (meter->role & SX_PGW_U)
                pgw_account_usage(pgw, session->serial, &report->usage);
            meter->next_sequence = report->sequence + 1;
            meter->last_start = report->start_time;
            meter->restarted = false;
            /* A bearer that the UE never accepted has no record, unless it carried packets. */
            if (step->config->charging.enabled && (meter->ebi || report->usage.uplink.bytes))
                charge(step, ue, pgw, session, meter, report);
            if (meter->period)
                quota_take_report(step, pgw, meter, report);
        }
    }
}
