/*
 * One step. The event goes to the function that it is for. Then the functions exchange messages
 * and catch up with whatever has changed, in turn, until none has anything left to say.
 */
#include "workers/engine/record.h"
#include "workers/trace/tap.h"

#define GATEWAYS_OF(record) (&(struct gateways){(record)->sgws, &(record)->pgw})

static void to_sgw(struct step *step, struct record *record,
                   void (*receive)(struct step *, struct sgw_ue *, const struct gtp_message *),
                   const struct gtp_message *message)
{
    FOR_EACH (sgw, record->sgws)
        if (sgw->index == message->to.teid || message->type == GTP_PEER_RESTARTED)
            receive(step, sgw, message);
}

static void vacate(struct step *step, struct record *record)
{
    pgw_vacate(step, &record->pgw);
    FOR_EACH (sgw, record->sgws)
        sgw_vacate(step, sgw);
}

static void deliver(struct step *step, struct record *record, const struct letter *letter)
{
    if (step->tap)
        tap_letter(step, letter);
    if (remote_takes(step, &record->remote, letter))
        return;
    switch (letter->route) {
    case S11_TO_SGW:
        to_sgw(step, record, sgw_receive_s11, letter->message);
        break;
    case S11_TO_MME:
        mme_receive_s11(step, &record->mme, letter->message);
        break;
    case S10_TO_MME:
        mme_receive_s10(step, &record->mme, letter->message);
        break;
    case S5_TO_PGW:
        pgw_receive_s5(step, &record->pgw, letter->message);
        break;
    case S5_TO_SGW:
        to_sgw(step, record, sgw_receive_s5, letter->message);
        break;
    case S6A_TO_HSS:
        hss_receive_s6a(step, &record->hss, letter->message);
        break;
    case S6A_TO_MME:
        mme_receive_s6a(step, &record->mme, letter->message);
        break;
    case RADIUS_TO_PGW:
        pgw_receive_aaa(step, &record->pgw, letter->message);
        break;
    case S13_TO_EIR:
        eir_receive(step, letter->message);
        break;
    case S13_TO_MME:
        mme_receive_s13(step, &record->mme, letter->message);
        break;
    case GX_TO_PCRF:
        pcrf_receive_gx(step, &record->pcrf, letter->message);
        break;
    case S9_TO_VISITED:
        pcrf_receive_s9(step, &record->pcrf, letter->message);
        break;
    case RX_TO_PCRF:
        pcrf_receive_rx(step, &record->pcrf, letter->message);
        break;
    case GY_TO_PGW:
        pgw_receive_gy(step, &record->pgw, letter->message);
        break;
    case GX_TO_PGW:
        pgw_receive_gx(step, &record->pgw, letter->message);
        break;
    default:
        break;
    }
}

/* Each function advances only when no message is under way, so it never acts on half a change. */
static void settle(struct step *step, struct record *record)
{
    do {
        for (const struct letter *letter; (letter = step_next_letter(step));)
            deliver(step, record, letter);
        hss_advance(step, &record->hss);
        if (!step->first_letter)
            pcrf_advance(step, &record->pcrf);
        if (!step->first_letter)
            pgw_advance(step, &record->pgw);
        if (!step->first_letter)
            mme_advance(step, &record->mme);
        if (!step->first_letter)
            sx_advance(step, &record->sx, GATEWAYS_OF(record));
    } while (step->first_letter);
    mme_close_attempts(step, &record->mme);
}

/* While workers disagree, each would undo what another has done. */
static void review(struct step *step, struct record *record)
{
    if (step->pool->apns_differ)
        return;
    pgw_review(step, &record->pgw);
    settle(step, record);
    pcrf_review(step, &record->pcrf);
    settle(step, record);
}

static void take_event(struct step *step, struct record *record, const struct event_item *event)
{
    switch (event->kind) {
    case EVENT_S1AP:
        mme_receive_s1ap(step, &record->mme, event);
        break;
    case EVENT_IDENTIFIED:
        mme_receive_identified(step, &record->mme, event);
        break;
    case EVENT_OPENED:
        mme_receive_opened(step, &record->mme, event);
        break;
    case EVENT_SGS:
    case EVENT_VLR_RESTART:
        mme_receive_sgs(step, &record->mme, event);
        break;
    case EVENT_CONNECTION_LOST:
        blame(step, REASON_CONNECTION_LOST, 0);
        mme_lose_connection(step, &record->mme, event->connection);
        break;
    case EVENT_COMMAND:
        if (event->argument == COMMAND_WATCH)
            hss_watch(step, &record->hss);
        else if (event->argument == COMMAND_LOCATE && record->mme.state != EMM_REGISTERED)
            hss_locate(step, &record->hss);
        else if (event->argument == COMMAND_VACATE)
            vacate(step, record);
        else
            mme_receive_command(step, &record->mme, event->argument);
        break;
    case EVENT_PFCP_RESPONSE:
        sx_receive_response(step, &record->sx, GATEWAYS_OF(record), event);
        break;
    case EVENT_PFCP_REQUEST:
        sx_receive_report(step, &record->sx, GATEWAYS_OF(record), event);
        break;
    case EVENT_PEER_ANSWER:
    case EVENT_GTP_REQUEST:
    case EVENT_GTP_RESTART:
    case EVENT_DIAMETER_REQUEST:
        remote_receive(step, &record->remote, event);
        break;
    case EVENT_WAKE:
        /* Only here, behind any answer that was already waiting. */
        remote_expire(step, &record->remote);
        pgw_expire(step, &record->pgw);
        mme_expire(step, &record->mme);
        settle(step, record);
        sx_expire(step, &record->sx, GATEWAYS_OF(record));
        review(step, record);
        break;
    default:
        break;
    }
}

static const struct connection *unidentified(const struct vetting *vetting)
{
    bool is_asking = vetting->stage == VETTING_IDENTITY || vetting->stage == VETTING_OLD_MME;

    return is_asking ? &vetting->link.connection : NULL;
}

void record_step(struct step *step, struct record *record, const struct event_item *event)
{
    step->outcomes = &record->outcomes;
    step->resumed_from_ms = 0;
    if (record->store_epoch != step->stored->epoch) {
        mme_survive_rollback(step, &record->mme);
        record->store_epoch = step->stored->epoch;
    }
    outbox_open(step, &record->outbox);
    if (step->tap)
        tap_open(step, event); /* only now: the outbox was tapped when it was filled */
    if (event->kind == EVENT_S1AP && event->subject != step->subject)
        step_output(step, &(struct output){.kind = OUTPUT_BIND,
                                           .subject = step->subject,
                                           .connection = event->connection});
    mme_check_frontend(step, &record->mme);
    exchanges_check_frontend(step, &record->remote.exchanges);
    /* The subscription changed before the event came, even if its own wake is still on its way. */
    if (hss_has_news(step, &record->hss))
        settle(step, record);
    take_event(step, record, event);
    settle(step, record);
    gtp_tidy(step, &record->remote.gtp, &(struct gtp_contexts){record, record_gtp_peer});
    outbox_close(step, &record->outbox);
    if (step->tap)
        tap_close(step, unidentified(&record->mme.vetting));
}
