/* Trace (TS 36.413 8.10) and location reporting (8.11). A trace is noted, and records nothing. */
#include "ops/radio/internal.h"

static void report(struct radio_connection *connection, enum s1ap_location_request request)
{
    connection_send_with_location(connection, &(struct s1ap_message){.type = S1AP_LOCATION_REPORT,
                                                                     .location_request = request});
}

/* S1AP_CAUSE_NONE if it can comply. */
static enum s1ap_cause objection(struct radio_connection *connection,
                                 const struct s1ap_message *message)
{
    struct radio_ue *ue = connection->ue;

    if (connection->leaving || !ue)
        return connection->leaving ? connection->leaving : S1AP_CAUSE_RADIO_CONNECTION_WITH_UE_LOST;
    return fault_strikes(message->type == S1AP_TRACE_START ? &ue->faults.fail_traces
                                                           : &ue->faults.fail_locations)
               ? S1AP_CAUSE_RADIO_UNSPECIFIED
               : S1AP_CAUSE_NONE;
}

void connection_on_location_control(struct radio_connection *connection,
                                    const struct s1ap_message *message)
{
    enum s1ap_cause cause = objection(connection, message);

    if (cause)
        connection_send(connection, &(struct s1ap_message){.type = S1AP_LOCATION_REPORTING_FAILURE,
                                                           .cause = cause});
    else if (message->location_request == S1AP_REPORT_ONCE)
        report(connection, S1AP_REPORT_ONCE);
    else
        connection->reports_cells = message->location_request == S1AP_REPORT_CELL_CHANGES;
}

bool enb_change_cell(struct radio_ue *ue, uint8_t cell)
{
    if (!ue->connection || !ue->connection->has_context || ue->handover)
        return false;
    ue->connection->cell = cell;
    if (ue->connection->reports_cells)
        report(ue->connection, S1AP_REPORT_CELL_CHANGES);
    return true;
}

void connection_on_trace_start(struct radio_connection *connection,
                               const struct s1ap_message *message)
{
    enum s1ap_cause cause = objection(connection, message);

    if (cause)
        connection_send(connection, &(struct s1ap_message){.type = S1AP_TRACE_FAILURE_INDICATION,
                                                           .trace.id = message->trace.id,
                                                           .cause = cause});
    else
        connection->trace = message->trace;
}

void connection_on_deactivate_trace(struct radio_connection *connection,
                                    const struct s1ap_message *message)
{
    if (message->trace.id.reference.id == connection->trace.id.reference.id &&
        message->trace.id.session == connection->trace.id.session)
        connection->trace = (struct s1ap_trace){0};
}
