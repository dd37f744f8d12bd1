/* What all commands have in common: a row each, who sent them, and their results. */
#include "workers/remote/s6a/codec.h"

/* An answer has AVPs of its own only when it succeeds. */
static const struct {
    uint32_t command;
    s6a_writer *write;
    s6a_reader *read;
} formats[S6A_TYPE_COUNT] = {
    [S6A_AUTHENTICATION_INFORMATION_REQUEST] = {DIAMETER_AUTHENTICATION_INFORMATION, air_write,
                                                air_read},
    [S6A_AUTHENTICATION_INFORMATION_ANSWER] = {0, aia_write, aia_read},
    [S6A_UPDATE_LOCATION_REQUEST] = {DIAMETER_UPDATE_LOCATION, ulr_write, ulr_read},
    [S6A_UPDATE_LOCATION_ANSWER] = {0, ula_write, ula_read},
    [S6A_PURGE_UE_REQUEST] = {DIAMETER_PURGE_UE, NULL, NULL},
    [S6A_PURGE_UE_ANSWER] = {0, pua_write, NULL},
    [S6A_NOTIFY_REQUEST] = {DIAMETER_NOTIFY, nor_write, nor_read},
    [S6A_CANCEL_LOCATION_REQUEST] = {DIAMETER_CANCEL_LOCATION, clr_write, clr_read},
    [S6A_INSERT_SUBSCRIBER_DATA_REQUEST] = {DIAMETER_INSERT_SUBSCRIBER_DATA, idr_write, idr_read},
    [S6A_INSERT_SUBSCRIBER_DATA_ANSWER] = {0, ida_write, ida_read},
    [S6A_DELETE_SUBSCRIBER_DATA_REQUEST] = {DIAMETER_DELETE_SUBSCRIBER_DATA, dsr_write, dsr_read},
    [S13_IDENTITY_CHECK_REQUEST] = {DIAMETER_ME_IDENTITY_CHECK, ecr_write, ecr_read},
    [S13_IDENTITY_CHECK_ANSWER] = {0, eca_write, eca_read},
    [S6A_RESET_REQUEST] = {DIAMETER_RESET, NULL, NULL},
};

/* In both directions the first row that fits counts. One with no diagnostic fits any. */
static const struct result_row {
    enum s6a_result result;
    uint32_t code;
    uint32_t diagnostic;
} results[] = {
    {S6A_UNABLE_TO_COMPLY, DIAMETER_UNABLE_TO_COMPLY, 0},
    {S6A_SUCCESS, DIAMETER_SUCCESS, 0},
    {S6A_USER_UNKNOWN, DIAMETER_ERROR_USER_UNKNOWN, 0},
    {S6A_AUTHORIZATION_REJECTED, DIAMETER_AUTHORIZATION_REJECTED, 0},
    {S6A_NO_ANSWER, DIAMETER_UNABLE_TO_DELIVER, 0},
    {S6A_NO_ANSWER, DIAMETER_REALM_NOT_SERVED, 0},
    {S6A_NO_ANSWER, DIAMETER_TOO_BUSY, 0},
    {S6A_NO_VECTORS, DIAMETER_AUTHENTICATION_DATA_UNAVAILABLE, 0},
    {S6A_NO_PACKET_SUBSCRIPTION, DIAMETER_ERROR_UNKNOWN_EPS_SUBSCRIPTION, NO_GPRS_DATA_SUBSCRIBED},
    {S6A_NO_EPS_SUBSCRIPTION, DIAMETER_ERROR_UNKNOWN_EPS_SUBSCRIPTION, 0},
    {S6A_RAT_NOT_ALLOWED, DIAMETER_ERROR_RAT_NOT_ALLOWED, 0},
    {S6A_ALL_APNS_BARRED, DIAMETER_ERROR_ROAMING_NOT_ALLOWED, ODB_ALL_APN},
    {S6A_ROAMING_APNS_BARRED, DIAMETER_ERROR_ROAMING_NOT_ALLOWED, ODB_HPLMN_APN},
    {S6A_ROAMING_APNS_BARRED, DIAMETER_ERROR_ROAMING_NOT_ALLOWED, ODB_VPLMN_APN},
    {S6A_ROAMING_NOT_ALLOWED, DIAMETER_ERROR_ROAMING_NOT_ALLOWED, 0},
    {S6A_UNKNOWN_SERVING_NODE, DIAMETER_ERROR_UNKNOWN_SERVING_NODE, 0},
    {S13_EQUIPMENT_UNKNOWN, DIAMETER_ERROR_EQUIPMENT_UNKNOWN, 0},
};

static uint32_t application_of(enum s6a_type request)
{
    return request == S13_IDENTITY_CHECK_REQUEST ? DIAMETER_APP_S13 : DIAMETER_APP_S6A;
}

struct bytes s6a_write_request(struct step *step, struct writer *writer,
                               const struct s6a_message *request)
{
    struct session_id session =
        session_id_make(step->identifiers, step->config->diameter.identity.text, step->subject,
                        (uint32_t)step_random(step));

    diameter_request_begin(writer, &(struct diameter_request){
                                       .application = application_of(request->type),
                                       .command = formats[request->type].command,
                                       .session_id = bytes_of_text(session.text),
                                       .realm = request->to.realm,
                                       .host = request->to.host,
                                   });
    avp_put_text(writer, AVP_USER_NAME, digits_text(step->subject).text);
    if (formats[request->type].write)
        formats[request->type].write(step, writer, request);
    return diameter_end(writer);
}

static const struct result_row *row_of(enum s6a_result result)
{
    FOR_EACH (row, results)
        if (row->result == result)
            return row;
    return &results[0];
}

struct bytes s6a_write_answer(struct step *step, struct writer *writer,
                              const struct diameter_message *request,
                              const struct s6a_message *answer)
{
    const struct result_row *row = row_of(answer->result);

    diameter_answer_begin(writer, request, row->code);
    if (row->diagnostic)
        avp_put(writer, AVP_ERROR_DIAGNOSTIC, row->diagnostic);
    if (answer->result == S6A_SUCCESS && formats[answer->type].write)
        formats[answer->type].write(step, writer, answer);
    return diameter_end(writer);
}

/* It goes into records, and into later requests. */
static struct bytes read_name(struct step *step, struct avps value)
{
    bool is_sound = value.bytes.size && value.bytes.size <= UINT8_MAX;

    for (size_t i = 0; i < value.bytes.size; i++)
        is_sound &= value.bytes.data[i] > ' ' && value.bytes.data[i] <= '~';
    if (is_sound)
        return step_keep(step, value.bytes);
    avp_refuse(value);
    return (struct bytes){0};
}

static struct s6a_node read_origin(struct step *step, struct avps avps)
{
    struct bytes host = read_name(step, avp_need(avps, AVP_ORIGIN_HOST));

    return (struct s6a_node){host, read_name(step, avp_need(avps, AVP_ORIGIN_REALM))};
}

bool s6a_read_request(struct step *step, const struct diameter_message *wire,
                      struct s6a_message *request)
{
    for (enum s6a_type type = 0; type < S6A_TYPE_COUNT; type += 2) {
        if (formats[type].command != wire->command || application_of(type) != wire->application)
            continue;
        *request = (struct s6a_message){.type = type, .from = read_origin(step, wire->avps)};
        if (type != S13_IDENTITY_CHECK_REQUEST && type != S6A_RESET_REQUEST)
            avp_need(wire->avps, AVP_USER_NAME);
        if (formats[type].read)
            formats[type].read(step, wire->avps, request);
        return true;
    }
    return false;
}

static enum s6a_result read_result(const struct diameter_message *wire)
{
    uint32_t code = diameter_result(wire);
    uint64_t diagnostic = avp_number(avp_find(wire->avps, AVP_ERROR_DIAGNOSTIC));

    FOR_EACH (row, results)
        if (row->code == code && (!row->diagnostic || row->diagnostic == diagnostic))
            return row->result;
    return S6A_UNABLE_TO_COMPLY;
}

void s6a_read_answer(struct step *step, const struct diameter_message *wire,
                     struct s6a_message *answer)
{
    enum s6a_type type = answer->type;

    answer->result = read_result(wire);
    if (answer->result == S6A_SUCCESS) {
        answer->from = read_origin(step, wire->avps);
        if (formats[type].read)
            formats[type].read(step, wire->avps, answer);
    }
    if (wire->fault.result || wire->command != formats[type - 1].command)
        *answer = (struct s6a_message){.type = type, .result = S6A_UNABLE_TO_COMPLY};
}
