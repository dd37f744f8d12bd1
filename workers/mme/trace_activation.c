/*
 * Signalling based activation of a subscriber trace (TS 32.422, TS 36.413 8.10, TS 29.274 7.12).
 * The subscription says what is traced. The MME passes that on to the gateways, and to each eNodeB
 * that gets a context for the UE; it makes no trace records itself.
 */
#include "workers/mme/location_reporting.h"

COUNTER(mme_trace_activations, "Trace recording sessions that eNodeBs were asked for");
COUNTER(mme_trace_failures, "Trace Failure Indications from eNodeBs");

static const struct field fields[] = {
    VIEW(1, struct tracing, data),
    STRUCT(2, struct tracing, at_enb.reference.plmn, plmn_schema),
    BOUNDED(3, struct tracing, at_enb.reference.id, MAX_TRACE_ID),
    NUMBER(4, struct tracing, at_enb.session),
    NUMBER(5, struct tracing, is_news),
};
const struct schema tracing_schema = SCHEMA(struct tracing, fields);

static bool concerns(const struct mme_ue *ue, uint16_t nodes, struct trace_data *trace)
{
    return ue->tracing.data.size && schema_read(ue->tracing.data, &trace_data_schema, trace) &&
           trace->nodes & nodes;
}

struct bytes tracing_for_gateways(const struct mme_ue *ue)
{
    struct trace_data trace;

    return concerns(ue, TRACE_SGW | TRACE_PGW, &trace) ? ue->tracing.data : (struct bytes){0};
}

static void tell_gateways(struct step *step, struct mme_ue *ue, enum gtp_type type)
{
    struct gtp_message order = {
        .type = type, .subscriber.imeisv = ue->imeisv, .trace = tracing_for_gateways(ue)};

    if (order.trace.size && pdn_count(ue))
        s11_send(step, ue, &order);
}

void tracing_follow(struct step *step, struct mme_ue *ue, const struct trace_data *trace)
{
    struct bytes data =
        trace->collector.size ? step_pack(step, &trace_data_schema, trace) : (struct bytes){0};

    if (bytes_equal(data, ue->tracing.data))
        return;
    tell_gateways(step, ue, GTP_TRACE_DEACTIVATION);
    ue->tracing.data = data;
    ue->tracing.is_news = ue->access != ACCESS_NONE;
    tell_gateways(step, ue, GTP_TRACE_ACTIVATION);
}

/* S1AP counts the same bits from the other end. */
static uint8_t enb_interfaces(const struct trace_data *trace)
{
    uint8_t reversed = 0;

    for (unsigned bit = 0; bit < 8; bit++)
        reversed |= (trace->interfaces[TRACE_INTERFACES_OF_ENB] >> bit & 1) << (7 - bit);
    return reversed;
}

/* A handover goes on with the recording session, unless that is about to be replaced. */
void tracing_fill(struct step *step, struct mme_ue *ue, struct s1ap_message *request)
{
    struct s1ap_trace_id *id = &ue->tracing.at_enb;
    struct trace_data trace;

    if (ue->tracing.is_news || !concerns(ue, TRACE_ENB, &trace))
        return;
    if (!id->session) {
        *id = (struct s1ap_trace_id){trace.reference, 1 + step_random(step) % UINT16_MAX};
        step_count(step, &mme_trace_activations);
    }
    request->trace = (struct s1ap_trace){*id, enb_interfaces(&trace), trace.depth, trace.collector};
}

void tracing_advance(struct step *step, struct mme_ue *ue)
{
    struct tracing *tracing = &ue->tracing;
    struct s1ap_message start = {.type = S1AP_TRACE_START};

    if (tracing->at_enb.session)
        s1ap_send(
            step, ue->link.connection,
            &(struct s1ap_message){.type = S1AP_DEACTIVATE_TRACE, .trace.id = tracing->at_enb});
    tracing->at_enb = (struct s1ap_trace_id){0};
    tracing->is_news = false;
    tracing_fill(step, ue, &start);
    if (start.trace.collector.size)
        s1ap_send(step, ue->link.connection, &start);
}

/* 8.10.2. The UE's next eNodeB is asked again. */
void tracing_failure(struct step *step, struct mme_ue *ue, const struct s1ap_message *failure)
{
    step_note(step, LOG_WARNING, "its eNodeB cannot start or stop trace %u: %s",
              failure->trace.id.reference.id, s1ap_cause_text(failure->cause).text);
    step_count(step, &mme_trace_failures);
    if (failure->trace.id.session == ue->tracing.at_enb.session)
        ue->tracing.at_enb = (struct s1ap_trace_id){0};
}

void tracing_change_enb(struct mme_ue *ue, bool has_context)
{
    struct tracing *tracing = &ue->tracing;

    if (has_context) {
        tracing->is_news |= tracing->data.size && !tracing->at_enb.session;
    } else {
        tracing->at_enb = (struct s1ap_trace_id){0};
        tracing->is_news = false;
    }
}
