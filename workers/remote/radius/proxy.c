/* An exchange's note is the session's id. */
#include "workers/remote/radius/proxy.h"

#include <inttypes.h>
#include <stdio.h>

#include "common/wire/bcd.h"
#include "common/wire/radius/radius.h"
#include "workers/messages/aaa.h"

COUNTER(radius_accounting_lost, "Accounting requests that no RADIUS server acknowledged");

enum { SERVICE_FRAMED = 2, PROTOCOL_GPRS_PDP_CONTEXT = 7, PORT_WIRELESS_OTHER = 18 };
enum { RAT_EUTRAN = 6, LOCATION_TAI_AND_ECGI = 130, CHAP_RESPONSE_SIZE = 16 };
enum { MAX_VALUE_SIZE = 253, MAX_CLASSES_SIZE = 1024 };

static PRINTF_LIKE(3, 4) void put_text(struct writer *writer, enum radius_attribute type,
                                       const char *format, ...)
{
    char text[MAX_VALUE_SIZE + 1];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    radius_put(writer, type, bytes_of_text(text));
}

static void put_digits(struct writer *writer, enum radius_attribute type, digits_t digits)
{
    if (digits)
        put_text(writer, type, "%s", digits_text(digits).text);
}

static void put_plmn(struct writer *writer, enum radius_attribute type, struct plmn plmn)
{
    if (plmn.mnc_digits)
        put_text(writer, type, "%03u%0*u", plmn.mcc, plmn.mnc_digits, plmn.mnc);
}

static void put_node(struct writer *writer, enum radius_attribute ipv4, enum radius_attribute ipv6,
                     const struct ip_address *address)
{
    radius_put(writer, address->size == IPV4_SIZE ? ipv4 : ipv6, ip_bytes(address));
}

static void put_place(struct writer *writer, const struct place *place)
{
    uint8_t buffer[16];
    struct writer value = WRITER_OF(buffer);

    if (!place->tai.plmn.mnc_digits || !place->ecgi.plmn.mnc_digits)
        return;
    write_u8(&value, LOCATION_TAI_AND_ECGI);
    bcd_plmn_write(&value, place->tai.plmn);
    write_u16(&value, place->tai.tac);
    bcd_plmn_write(&value, place->ecgi.plmn);
    write_u32(&value, place->ecgi.cell);
    radius_put(writer, RADIUS_3GPP_USER_LOCATION_INFO, written(&value));
    put_plmn(writer, RADIUS_3GPP_SGSN_MCC_MNC, place->tai.plmn);
}

static void put_session(struct writer *writer, const struct step *step,
                        const struct aaa_session *session)
{
    const struct config *config = step->config;
    const struct apn_config *apn = config_find_apn(config, session->apn.name);
    const struct ip_address *own =
        config->gtp.address.size ? &config->gtp.address : &config->address;
    uint32_t pdp_type = session->pdn_type == PDN_IPV4 ? 0 : session->pdn_type;

    if (session->user.size)
        radius_put(writer, RADIUS_USER_NAME, session->user);
    else
        put_digits(writer, RADIUS_USER_NAME, step->subject);
    put_node(writer, RADIUS_NAS_IP_ADDRESS, RADIUS_NAS_IPV6_ADDRESS, own);
    put_text(writer, RADIUS_NAS_IDENTIFIER, "dunlin");
    radius_put_number(writer, RADIUS_SERVICE_TYPE, SERVICE_FRAMED);
    radius_put_number(writer, RADIUS_FRAMED_PROTOCOL, PROTOCOL_GPRS_PDP_CONTEXT);
    radius_put_number(writer, RADIUS_NAS_PORT_TYPE, PORT_WIRELESS_OTHER);
    put_text(writer, RADIUS_CALLED_STATION_ID, "%s", session->apn.name);
    put_digits(writer, RADIUS_CALLING_STATION_ID, session->subscriber.msisdn);
    put_text(writer, RADIUS_ACCT_SESSION_ID, "%016" PRIX64, session->id);
    put_digits(writer, RADIUS_3GPP_IMSI, step->subject);
    put_digits(writer, RADIUS_3GPP_IMEISV, session->subscriber.imeisv);
    radius_put_number(writer, RADIUS_3GPP_PDP_TYPE, pdp_type);
    put_node(writer, RADIUS_3GPP_SGSN_ADDRESS, RADIUS_3GPP_SGSN_IPV6_ADDRESS,
             session->sgw.size ? &session->sgw : own);
    put_node(writer, RADIUS_3GPP_GGSN_ADDRESS, RADIUS_3GPP_GGSN_IPV6_ADDRESS, own);
    put_plmn(writer, RADIUS_3GPP_GGSN_MCC_MNC, config->plmn);
    put_text(writer, RADIUS_3GPP_NSAPI, "%X", session->lbi);
    if (apn)
        put_text(writer, RADIUS_3GPP_CHARGING_CHARACTERISTICS, "%04X",
                 apn->charging_characteristics);
    radius_put(writer, RADIUS_3GPP_RAT_TYPE, (struct bytes){&(uint8_t){RAT_EUTRAN}, 1});
    put_place(writer, &session->place);
}

static void put_credentials(struct writer *writer, const struct credentials *credentials)
{
    uint8_t buffer[1 + CHAP_RESPONSE_SIZE];
    struct writer chap = WRITER_OF(buffer);

    if (credentials->chap_response.size != CHAP_RESPONSE_SIZE) {
        radius_put(writer, RADIUS_USER_PASSWORD, credentials->password);
        return;
    }
    write_u8(&chap, credentials->chap_identifier);
    write_bytes(&chap, credentials->chap_response);
    radius_put(writer, RADIUS_CHAP_PASSWORD, written(&chap));
    radius_put(writer, RADIUS_CHAP_CHALLENGE, credentials->chap_challenge);
}

/* RFC 3162 2.3 */
static void put_prefix(struct writer *writer, const struct ip_prefix *prefix)
{
    uint8_t buffer[2 + IPV6_SIZE];
    struct writer value = WRITER_OF(buffer);

    if (!prefix->address.size)
        return;
    write_u16(&value, prefix->length);
    write_bytes(&value, ip_bytes(&prefix->address));
    radius_put(writer, RADIUS_FRAMED_IPV6_PREFIX, written(&value));
}

static void put_accounting(struct writer *writer, const struct step *step,
                           const struct aaa_message *message)
{
    static const uint8_t statuses[] = {[AAA_START] = 1, [AAA_STOP] = 2, [AAA_INTERIM] = 3};
    const struct aaa_session *session = &message->session;
    uint64_t now_ms = max_u64(session->ended_ms ?: step->now_ms, session->started_ms);

    radius_put_number(writer, RADIUS_ACCT_STATUS_TYPE, statuses[message->type]);
    radius_put_number(writer, RADIUS_EVENT_TIMESTAMP, now_ms / 1000);
    radius_put(writer, RADIUS_FRAMED_IP_ADDRESS, ip_bytes(&session->ipv4));
    put_prefix(writer, &session->ipv6);
    radius_put_number(writer, RADIUS_3GPP_CHARGING_ID, session->charging_id);
    write_bytes(writer, session->classes);
    if (message->type == AAA_START)
        return;
    radius_put_number(writer, RADIUS_ACCT_SESSION_TIME, (now_ms - session->started_ms) / 1000);
    radius_put_number(writer, RADIUS_ACCT_INPUT_OCTETS, (uint32_t)session->uplink.bytes);
    radius_put_number(writer, RADIUS_ACCT_INPUT_GIGAWORDS, session->uplink.bytes >> 32);
    radius_put_number(writer, RADIUS_ACCT_INPUT_PACKETS, (uint32_t)session->uplink.packets);
    radius_put_number(writer, RADIUS_ACCT_OUTPUT_OCTETS, (uint32_t)session->downlink.bytes);
    radius_put_number(writer, RADIUS_ACCT_OUTPUT_GIGAWORDS, session->downlink.bytes >> 32);
    radius_put_number(writer, RADIUS_ACCT_OUTPUT_PACKETS, (uint32_t)session->downlink.packets);
    if (message->type == AAA_STOP)
        radius_put(writer, RADIUS_3GPP_SESSION_STOP_INDICATOR, bytes_of_text("\xff"));
}

static void tell_pgw(struct step *step, enum aaa_type type, struct aaa_session session)
{
    aaa_send(step, RADIUS_TO_PGW, &(struct aaa_message){type, .session = session});
}

static bool takes(struct step *step, struct remote_ue *ue, const struct letter *letter)
{
    if (letter->route != RADIUS_TO_SERVER)
        return false;

    const struct aaa_message *message = letter->message;
    bool is_access = message->type == AAA_ACCESS_REQUEST;
    uint8_t buffer[MAX_RADIUS_SIZE];
    struct writer writer = WRITER_OF(buffer);
    uint8_t note[sizeof message->session.id];

    radius_begin(&writer, is_access ? RADIUS_ACCESS_REQUEST : RADIUS_ACCOUNTING_REQUEST);
    put_session(&writer, step, &message->session);
    if (is_access)
        put_credentials(&writer, &message->credentials);
    else
        put_accounting(&writer, step, message);
    write_u64(&WRITER_OF(note), message->session.id);

    struct exchange exchange = {.owner = BY_RADIUS,
                                .kind = OUTPUT_RADIUS_REQUEST,
                                .request = radius_end(&writer),
                                .note = BYTES_OF(note)};

    /* No server can accept credentials that are too long for RADIUS. */
    if (!exchange.request.size || message->credentials.password.size > MAX_RADIUS_PASSWORD) {
        tell_pgw(step, AAA_REJECTED, message->session);
    } else if (!exchange_begin(step, &ue->exchanges, &exchange)) {
        if (!is_access)
            step_count(step, &radius_accounting_lost);
        tell_pgw(step, AAA_SILENT, message->session);
    }
    return true;
}

static void read_grant(struct step *step, const struct radius_packet *accept,
                       struct aaa_session *session)
{
    /* RFC 2865 5.8: the last two addresses leave the choice to the UE, or to us. */
    const uint32_t first_special = 0xfffffffe;
    struct bytes ipv4 = radius_find(accept, RADIUS_FRAMED_IP_ADDRESS);
    struct reader number = reader_of(ipv4);
    struct reader ipv6 = reader_of(radius_find(accept, RADIUS_FRAMED_IPV6_PREFIX));
    uint8_t buffer[MAX_CLASSES_SIZE];
    struct writer classes = WRITER_OF(buffer);
    struct bytes rest = accept->attributes;

    if (ipv4.size == IPV4_SIZE && read_u32(&number) < first_special)
        session->ipv4 = ip_from_bytes(ipv4);
    if (read_u16(&ipv6) && ipv6.left <= IPV6_SIZE) {
        session->ipv6.address.size = IPV6_SIZE;
        read_into(&ipv6, session->ipv6.address.octets, ipv6.left);
    }
    for (struct bytes class; (class = radius_next(&rest, RADIUS_CLASS)).data;)
        if (class.size + 2 <= classes.capacity - classes.size)
            radius_put(&classes, RADIUS_CLASS, class);
    session->classes = step_keep(step, written(&classes));
    session->user = step_keep(step, radius_find(accept, RADIUS_USER_NAME));
}

/* An Access-Challenge counts as a refusal (RFC 2865 4.4): a PCO has no second round. */
static void answered(struct step *step, struct remote_ue *ue, const struct exchange *exchange,
                     struct bytes answer)
{
    struct reader note = reader_of(exchange->note);
    struct aaa_session session = {.id = read_u64(&note)};
    struct radius_packet packet;

    (void)ue;
    if (!radius_read(answer, &packet)) {
        if (radius_read(exchange->request, &packet) && packet.code == RADIUS_ACCOUNTING_REQUEST) {
            step_count(step, &radius_accounting_lost);
            step_note(step, LOG_WARNING, "no RADIUS server took the accounting of %016" PRIX64,
                      session.id);
        }
        tell_pgw(step, AAA_SILENT, session);
    } else if (packet.code == RADIUS_ACCESS_ACCEPT || packet.code == RADIUS_ACCOUNTING_RESPONSE) {
        read_grant(step, &packet, &session);
        tell_pgw(step, AAA_ACCEPTED, session);
    } else {
        tell_pgw(step, AAA_REJECTED, session);
    }
}

const struct proxy radius_proxy = {.takes = takes, .answered = answered};
