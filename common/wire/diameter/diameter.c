/*
 * A header is: version (1) | length (3) | flags (1) | command (3) | application (4) | hop-by-hop
 * identifier (4) | end-to-end identifier (4).
 */
#include "common/wire/diameter/diameter.h"

enum { VERSION = 1, EXPERIMENTAL = DIAMETER_EXPERIMENTAL(0), CODE_MASK = EXPERIMENTAL - 1 };
enum { CLASS_SUCCESS = 2, CLASS_PROTOCOL_ERROR = 3 };

bool diameter_read(struct bytes bytes, struct diameter_message *message)
{
    struct reader reader = reader_of(bytes);
    bool sound = read_u8(&reader) == VERSION && read_uint(&reader, 3) == bytes.size;

    *message = (struct diameter_message){.flags = read_u8(&reader)};
    message->command = (uint32_t)read_uint(&reader, 3);
    message->application = read_u32(&reader);
    message->hop_by_hop = read_u32(&reader);
    message->end_to_end = read_u32(&reader);
    message->avps = (struct avps){.bytes = read_rest(&reader), .fault = &message->fault};
    message->session_id = avp_find(message->avps, AVP_SESSION_ID).bytes;
    return sound && !reader.failed;
}

uint32_t diameter_result(const struct diameter_message *answer)
{
    struct avps experimental = avp_find(answer->avps, AVP_EXPERIMENTAL_RESULT);
    struct avps code = avp_present(experimental)
                           ? avp_need(experimental, AVP_EXPERIMENTAL_RESULT_CODE)
                           : avp_need(answer->avps, AVP_RESULT_CODE);
    uint32_t result = (uint32_t)avp_number_in(code, 1000, CODE_MASK);

    return result && avp_present(experimental) ? DIAMETER_EXPERIMENTAL(result) : result;
}

bool diameter_succeeded(uint32_t result)
{
    return (result & CODE_MASK) / 1000 == CLASS_SUCCESS;
}

static imsi_t imsi_in(struct avps value)
{
    char text[IMSI_MAX_DIGITS + 1];

    avp_text(value, text, sizeof text);
    return imsi_parse(text);
}

imsi_t diameter_imsi(const struct diameter_message *message)
{
    struct avp_fault ignored = {0};
    struct avps avps = {.bytes = message->avps.bytes, .fault = &ignored};

    AVP_EACH (id, avps, AVP_SUBSCRIPTION_ID)
        if (avp_number(avp_find(id, AVP_SUBSCRIPTION_ID_TYPE)) == END_USER_IMSI)
            return imsi_in(avp_find(id, AVP_SUBSCRIPTION_ID_DATA));
    return imsi_in(avp_find(avps, AVP_USER_NAME));
}

void diameter_put_subscription_id(struct writer *writer, uint32_t type, digits_t digits)
{
    AVP_GROUP (writer, AVP_SUBSCRIPTION_ID) {
        avp_put(writer, AVP_SUBSCRIPTION_ID_TYPE, type);
        avp_put_text(writer, AVP_SUBSCRIPTION_ID_DATA, digits_text(digits).text);
    }
}

void diameter_begin(struct writer *writer, const struct diameter_message *header)
{
    write_u32(writer, VERSION << 24);
    write_u8(writer, header->flags);
    write_uint(writer, header->command, 3);
    write_u32(writer, header->application);
    write_u32(writer, header->hop_by_hop);
    write_u32(writer, header->end_to_end);
    if (header->session_id.size)
        avp_put_bytes(writer, AVP_SESSION_ID, header->session_id);
}

struct bytes diameter_end(struct writer *writer)
{
    if (writer->failed || writer->size > MAX_DIAMETER_SIZE)
        return (struct bytes){0};
    write_uint(&(struct writer){.data = writer->data + 1, .capacity = 3}, writer->size, 3);
    return written(writer);
}

void diameter_request_begin(struct writer *writer, const struct diameter_request *request)
{
    diameter_begin(writer, &(struct diameter_message){
                               .flags = DIAMETER_FLAG_REQUEST | DIAMETER_FLAG_PROXIABLE,
                               .command = request->command,
                               .application = request->application,
                               .session_id = request->session_id,
                           });
    if (request->application == DIAMETER_APP_S6A || request->application == DIAMETER_APP_S13) {
        AVP_GROUP (writer, AVP_VENDOR_SPECIFIC_APPLICATION_ID) {
            avp_put(writer, AVP_VENDOR_ID, VENDOR_3GPP);
            avp_put(writer, AVP_AUTH_APPLICATION_ID, request->application);
        }
        avp_put(writer, AVP_AUTH_SESSION_STATE, NO_STATE_MAINTAINED);
    } else {
        avp_put(writer, AVP_AUTH_APPLICATION_ID, request->application);
    }
    if (request->host.size)
        avp_put_bytes(writer, AVP_DESTINATION_HOST, request->host);
    avp_put_bytes(writer, AVP_DESTINATION_REALM, request->realm);
}

static bool is_repeated(const struct avp *avp, uint32_t command)
{
    if (avp_is(avp, AVP_AUTH_APPLICATION_ID) || avp_is(avp, AVP_CC_REQUEST_TYPE) ||
        avp_is(avp, AVP_CC_REQUEST_NUMBER))
        return command == DIAMETER_CREDIT_CONTROL || command == DIAMETER_AA;
    return avp_is(avp, AVP_PROXY_INFO) || avp_is(avp, AVP_AUTH_SESSION_STATE) ||
           (avp_is(avp, AVP_VENDOR_SPECIFIC_APPLICATION_ID) &&
            command != DIAMETER_CAPABILITIES_EXCHANGE);
}

static void copy_avps(struct writer *writer, const struct diameter_message *message,
                      bool (*wanted)(const struct avp *avp, uint32_t command))
{
    struct reader reader = reader_of(message->avps.bytes);
    struct raw_avp raw;

    while (raw_avp_read(&reader, &raw))
        if (wanted(&raw.avp, message->command))
            avp_put_bytes(writer, &raw.avp, raw.value);
}

void diameter_answer_begin(struct writer *writer, const struct diameter_message *request,
                           uint32_t result)
{
    struct diameter_message header = *request;

    header.flags &= DIAMETER_FLAG_PROXIABLE;
    if (result / 1000 == CLASS_PROTOCOL_ERROR)
        header.flags |= DIAMETER_FLAG_ERROR;
    diameter_begin(writer, &header);
    if (result & EXPERIMENTAL) {
        AVP_GROUP (writer, AVP_EXPERIMENTAL_RESULT) {
            avp_put(writer, AVP_VENDOR_ID, VENDOR_3GPP);
            avp_put(writer, AVP_EXPERIMENTAL_RESULT_CODE, result & CODE_MASK);
        }
    } else {
        avp_put(writer, AVP_RESULT_CODE, result);
    }
    copy_avps(writer, request, is_repeated);
}

struct bytes diameter_answer(struct writer *writer, const struct diameter_message *request,
                             uint32_t result)
{
    diameter_answer_begin(writer, request, result);
    return diameter_end(writer);
}

/* RFC 6733 7.5: an AVP that is missing, or has a bad length, is shown with the least zeros. */
struct bytes diameter_fault_answer(struct writer *writer, const struct diameter_message *request)
{
    static const uint8_t zeros[8];
    static const uint8_t least[] = {
        [AVP_OCTETS] = 1, [AVP_32] = 4, [AVP_64] = 8, [AVP_ADDRESS] = 6, [AVP_GROUPED] = 0};
    const struct avp_fault *fault = &request->fault;
    struct bytes example = {zeros, least[fault->avp.type]};

    diameter_answer_begin(writer, request, fault->result ?: DIAMETER_UNABLE_TO_COMPLY);
    if (fault->avp.code) {
        AVP_GROUP (writer, AVP_FAILED_AVP)
            avp_put_bytes(writer, &fault->avp, fault->value.data ? fault->value : example);
    }
    return diameter_end(writer);
}

struct bytes diameter_request_stub(struct writer *writer, const struct diameter_message *request)
{
    diameter_begin(writer, request);
    copy_avps(writer, request, is_repeated);
    return diameter_end(writer);
}

static bool follows_origin(const struct avp *avp, uint32_t command)
{
    (void)command;
    return !avp_is(avp, AVP_SESSION_ID) && !avp_is(avp, AVP_ORIGIN_HOST) &&
           !avp_is(avp, AVP_ORIGIN_REALM) && !avp_is(avp, AVP_ORIGIN_STATE_ID);
}

struct bytes diameter_with_origin(struct writer *writer, const struct diameter_message *message,
                                  const struct diameter_origin *origin)
{
    diameter_begin(writer, message);
    avp_put_text(writer, AVP_ORIGIN_HOST, origin->host);
    avp_put_text(writer, AVP_ORIGIN_REALM, origin->realm);
    /* S6a and S13 have no such AVP. */
    if (origin->state_id && message->application != DIAMETER_APP_S6A &&
        message->application != DIAMETER_APP_S13)
        avp_put(writer, AVP_ORIGIN_STATE_ID, origin->state_id);
    copy_avps(writer, message, follows_origin);
    return diameter_end(writer);
}
