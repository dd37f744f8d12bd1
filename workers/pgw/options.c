/*
 * The answer to the UE's protocol configuration options (TS 24.008 10.5.6.3). Each kind of request
 * is answered once, in the order asked, and unknown ones are ignored.
 */
#include "common/wire/nas/pco.h"
#include "workers/pgw/context.h"

/* PPP packets are a code, an identifier, a length that counts these three, and data. */
enum {
    PPP_HEADER_SIZE = 4,
    IPCP_CONFIGURE_REQUEST = 1, /* RFC 1332 */
    IPCP_CONFIGURE_NAK = 3,
    IPCP_CONFIGURE_REJECT = 4,
    IPCP_PRIMARY_DNS = 129, /* RFC 1877 */
    IPCP_SECONDARY_DNS = 131,
    PAP_REQUEST = 1, /* RFC 1334 */
    PAP_ACK = 2,
    PAP_NAK = 3,
    CHAP_CHALLENGE = 1, /* RFC 1994 */
    CHAP_RESPONSE = 2,
    CHAP_SUCCESS = 3,
    CHAP_FAILURE = 4,
};

struct inquiry {
    const struct apn_config *apn;
    struct pco_container asked;
    struct writer *answer;
    bool refuses; /* the credentials */
};

struct ppp_packet {
    uint8_t code;
    uint8_t identifier;
    struct bytes data;
};

static bool read_ppp(struct bytes bytes, uint8_t code, struct ppp_packet *packet)
{
    struct reader reader = reader_of(bytes);

    packet->code = read_u8(&reader);
    packet->identifier = read_u8(&reader);
    packet->data = read_bytes(&reader, (size_t)read_u16(&reader) - PPP_HEADER_SIZE);
    return !reader.failed && packet->code == code;
}

static void write_ppp(const struct inquiry *inquiry, struct ppp_packet packet)
{
    struct length_mark mark = pco_begin(inquiry->answer, inquiry->asked.id);

    write_u8(inquiry->answer, packet.code);
    write_u8(inquiry->answer, packet.identifier);
    write_u16(inquiry->answer, (uint16_t)(PPP_HEADER_SIZE + packet.data.size));
    write_bytes(inquiry->answer, packet.data);
    length_end(inquiry->answer, mark);
}

static const struct ip_address *nth_ipv4(const struct address_list *list, size_t n)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->addresses[i].size == IPV4_SIZE && n-- == 0)
            return &list->addresses[i];
    return NULL;
}

/* A Nak carries the servers that there are. With none, the request is rejected as it came. */
static bool answer_ipcp(const struct inquiry *inquiry)
{
    struct ppp_packet request;
    uint8_t buffer[2 * (2 + IPV4_SIZE)];
    struct writer servers = WRITER_OF(buffer);

    if (!read_ppp(inquiry->asked.contents, IPCP_CONFIGURE_REQUEST, &request))
        return false;
    for (struct reader options = reader_of(request.data); options.left;) {
        uint8_t type = read_u8(&options);
        const struct ip_address *server = nth_ipv4(&inquiry->apn->dns, type == IPCP_SECONDARY_DNS);

        read_bytes(&options, (size_t)read_u8(&options) - 2);
        if (server && (type == IPCP_PRIMARY_DNS || type == IPCP_SECONDARY_DNS)) {
            write_u8(&servers, type);
            write_u8(&servers, 2 + IPV4_SIZE);
            write_bytes(&servers, ip_bytes(server));
        }
    }
    write_ppp(inquiry, (struct ppp_packet){
                           servers.size ? IPCP_CONFIGURE_NAK : IPCP_CONFIGURE_REJECT,
                           request.identifier, servers.size ? written(&servers) : request.data});
    return true;
}

/* Unless the APN has an AAA server, the SIM is the credential and any password will do. */
static bool answer_pap(const struct inquiry *inquiry)
{
    static const uint8_t empty_message[] = {0};
    struct ppp_packet request;

    if (!read_ppp(inquiry->asked.contents, PAP_REQUEST, &request))
        return false;
    write_ppp(inquiry, (struct ppp_packet){inquiry->refuses ? PAP_NAK : PAP_ACK, request.identifier,
                                           BYTES_OF(empty_message)});
    return true;
}

static bool answer_chap(const struct inquiry *inquiry)
{
    struct ppp_packet response;

    if (!read_ppp(inquiry->asked.contents, CHAP_RESPONSE, &response))
        return false;
    write_ppp(inquiry, (struct ppp_packet){.code = inquiry->refuses ? CHAP_FAILURE : CHAP_SUCCESS,
                                           .identifier = response.identifier});
    return true;
}

static bool answer_servers(const struct inquiry *inquiry)
{
    uint16_t id = inquiry->asked.id;
    bool is_dns = id == PCO_DNS_IPV4 || id == PCO_DNS_IPV6;
    size_t size = id == PCO_DNS_IPV4 || id == PCO_PCSCF_IPV4 ? IPV4_SIZE : IPV6_SIZE;
    const struct address_list *list = is_dns ? &inquiry->apn->dns : &inquiry->apn->pcscf;

    for (size_t i = 0; i < list->count; i++)
        if (list->addresses[i].size == size)
            pco_write(inquiry->answer, id, ip_bytes(&list->addresses[i]));
    return true;
}

static bool answer_mtu(const struct inquiry *inquiry)
{
    const uint8_t mtu[] = {inquiry->apn->mtu >> 8, inquiry->apn->mtu & 0xff};

    pco_write(inquiry->answer, PCO_IPV4_MTU, BYTES_OF(mtu));
    return true;
}

static bool answer_bearer_control(const struct inquiry *inquiry)
{
    static const uint8_t mode[] = {BEARER_CONTROL_UE_AND_NETWORK};

    pco_write(inquiry->answer, PCO_BEARER_CONTROL_MODE, BYTES_OF(mode));
    return true;
}

static const struct {
    uint16_t id;
    bool (*answer)(const struct inquiry *inquiry); /* false: this container asks nothing */
} answers[] = {
    {PCO_IPCP, answer_ipcp},
    {PCO_PAP, answer_pap},
    {PCO_CHAP, answer_chap},
    {PCO_DNS_IPV4, answer_servers},
    {PCO_DNS_IPV6, answer_servers},
    {PCO_PCSCF_IPV4, answer_servers},
    {PCO_PCSCF_IPV6, answer_servers},
    {PCO_IPV4_MTU, answer_mtu},
    {PCO_BEARER_CONTROL_MODE, answer_bearer_control},
};

struct bytes pgw_answer_options(struct step *step, const struct apn_config *apn,
                                const struct gtp_message *request)
{
    uint8_t buffer[MAX_PCO_SIZE];
    struct writer answer = WRITER_OF(buffer);
    struct inquiry inquiry = {.apn = apn, .answer = &answer};
    bool answered[ARRAY_SIZE(answers)] = {false};

    for (struct reader options = pco_open(request->pco); pco_next(&options, &inquiry.asked);) {
        struct writer before = answer;

        for (size_t i = 0; i < ARRAY_SIZE(answers); i++)
            if (answers[i].id == inquiry.asked.id && !answered[i])
                answered[i] = answers[i].answer(&inquiry);
        if (answer.failed)
            answer = before;
    }
    return step_keep(step, written(&answer));
}

/* Takes a value that follows its own length. */
static struct bytes read_counted(struct reader *reader)
{
    return read_bytes(reader, read_u8(reader));
}

struct credentials pgw_credentials(struct bytes pco)
{
    struct credentials pap = {0};
    struct credentials chap = {0};
    struct pco_container container;
    struct ppp_packet packet;

    for (struct reader options = pco_open(pco); pco_next(&options, &container);) {
        if (container.id == PCO_PAP && read_ppp(container.contents, PAP_REQUEST, &packet)) {
            struct reader data = reader_of(packet.data);

            pap.user = read_counted(&data);
            pap.password = read_counted(&data);
        } else if (container.id == PCO_CHAP &&
                   read_ppp(container.contents, CHAP_CHALLENGE, &packet)) {
            struct reader data = reader_of(packet.data);

            chap.chap_challenge = read_counted(&data);
        } else if (container.id == PCO_CHAP &&
                   read_ppp(container.contents, CHAP_RESPONSE, &packet)) {
            struct reader data = reader_of(packet.data);

            chap.chap_identifier = packet.identifier;
            chap.chap_response = read_counted(&data);
            chap.user = read_rest(&data);
        }
    }
    /* Phones with no credentials set often send CHAP with no name. */
    return chap.user.size && chap.chap_challenge.size ? chap : pap;
}

struct bytes pgw_refuse_credentials(struct step *step, struct bytes pco)
{
    uint8_t buffer[MAX_PCO_SIZE];
    struct writer answer = WRITER_OF(buffer);
    struct inquiry inquiry = {.answer = &answer, .refuses = true};
    bool pap = false;
    bool chap = false;

    for (struct reader options = pco_open(pco); pco_next(&options, &inquiry.asked);) {
        pap = pap || (inquiry.asked.id == PCO_PAP && answer_pap(&inquiry));
        chap = chap || (inquiry.asked.id == PCO_CHAP && answer_chap(&inquiry));
    }
    return step_keep(step, written(&answer));
}
