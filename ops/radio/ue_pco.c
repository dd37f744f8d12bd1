/* The UE's side of the protocol configuration options (TS 24.008 10.5.6.3). */
#include "ops/radio/ue_private.h"

enum {
    PPP_IDENTIFIER = 0x2a,
    IPCP_PRIMARY_DNS = 0x81, /* RFC 1877 */
    IPCP_SECONDARY_DNS = 0x83,
    IPCP_CONFIGURE_REJECT = 4,
    PCO_UNASSIGNED = 0x0ffe,
};

/* PPP packets: code, identifier, length, data (RFC 1661, 1334, 1994). */
static const uint8_t ipcp_request[] = {
    1, PPP_IDENTIFIER, 0, 16, IPCP_PRIMARY_DNS, 6, 0, 0, 0, 0, IPCP_SECONDARY_DNS, 6, 0, 0, 0, 0};
static const uint8_t pap_request[] = {1, PPP_IDENTIFIER, 0, 10, 2, 'u', 'e', 2, 'p', 'w'};
static const uint8_t chap_challenge[21] = {1, PPP_IDENTIFIER, 0, 21, 16, 0xc1};
/* Its value is the MD5 of the identifier, "pw" and the challenge. */
static const uint8_t chap_response[] = {2,    PPP_IDENTIFIER, 0,    23,   16,   0xdb, 0x80, 0xc0,
                                        0x68, 0xbc,           0x56, 0xbf, 0xbb, 0x61, 0x0e, 0x55,
                                        0x59, 0x8e,           0x68, 0x85, 0x34, 'u',  'e'};

static const struct container_row {
    unsigned ask;
    enum pdn_type families;
    uint16_t id;
    uint8_t answer_size; /* where it is fixed */
    struct bytes request;
} rows[] = {
    {ASK_IPCP, PDN_IPV4, PCO_IPCP, 0, {ipcp_request, sizeof ipcp_request}},
    {ASK_PAP, PDN_IPV4V6, PCO_PAP, 0, {pap_request, sizeof pap_request}},
    {ASK_CHAP, PDN_IPV4V6, PCO_CHAP, 0, {chap_challenge, sizeof chap_challenge}},
    {ASK_CHAP, PDN_IPV4V6, PCO_CHAP, 0, {chap_response, sizeof chap_response}},
    {ASK_UNKNOWN, PDN_IPV4V6, PCO_UNASSIGNED, 0, {pap_request, 3}},
    {ASK_DNS, PDN_IPV4, PCO_DNS_IPV4, IPV4_SIZE, {0}},
    {ASK_DNS, PDN_IPV6, PCO_DNS_IPV6, IPV6_SIZE, {0}},
    {ASK_PCSCF, PDN_IPV4, PCO_PCSCF_IPV4, IPV4_SIZE, {0}},
    {ASK_PCSCF, PDN_IPV6, PCO_PCSCF_IPV6, IPV6_SIZE, {0}},
    {ASK_MTU, PDN_IPV4, PCO_IPV4_MTU, 2, {0}},
    {ASK_DHCPV4, PDN_IPV4, PCO_ADDRESS_BY_DHCPV4, 0, {0}},
};

void ue_write_pco(struct writer *writer, const struct pdn_options *options)
{
    unsigned families = options->type ? options->type : PDN_IPV4;

    FOR_EACH (row, rows)
        if (row->ask & options->asks && row->families & families)
            pco_write(writer, row->id, row->request);
    /* Without this, a network may not start dedicated bearers (TS 23.060 9.2.0). */
    pco_write(writer, PCO_BEARER_CONTROL_MODE, (struct bytes){0});
}

void ue_learn_server(struct server_list *list, const struct ip_address *server)
{
    for (size_t i = 0; i < list->count; i++)
        if (ip_equal(&list->addresses[i], server))
            return;
    if (server->size && list->count < ARRAY_SIZE(list->addresses))
        list->addresses[list->count++] = *server;
}

static bool read_ppp(struct radio_pdn *pdn, const struct pco_container *container)
{
    struct reader packet = reader_of(container->contents);
    uint8_t code = read_u8(&packet);
    uint8_t identifier = read_u8(&packet);
    struct reader options = read_nested(&packet, (uint16_t)(read_u16(&packet) - 4));

    while (container->id == PCO_IPCP && options.left) {
        uint8_t type = read_u8(&options);
        struct ip_address server =
            ip_from_bytes(read_bytes(&options, (uint8_t)(read_u8(&options) - 2)));

        if (code != IPCP_CONFIGURE_REJECT &&
            (type == IPCP_PRIMARY_DNS || type == IPCP_SECONDARY_DNS))
            ue_learn_server(&pdn->dns, &server);
    }
    return !options.failed && identifier == PPP_IDENTIFIER;
}

/* False if it is malformed. */
static bool read_container(struct radio_pdn *pdn, const struct container_row *row,
                           const struct pco_container *container)
{
    struct ip_address server = ip_from_bytes(container->contents);
    struct reader contents = reader_of(container->contents);

    pdn->answered |= row->ask;
    if (row->ask & (ASK_IPCP | ASK_PAP | ASK_CHAP))
        return read_ppp(pdn, container);
    if (row->ask == ASK_MTU)
        pdn->ipv4_mtu = read_u16(&contents);
    else if (row->ask & (ASK_DNS | ASK_PCSCF))
        ue_learn_server(row->ask == ASK_DNS ? &pdn->dns : &pdn->pcscf, &server);
    return !row->answer_size || row->answer_size == container->contents.size;
}

void ue_read_pco(struct radio_pdn *pdn, const struct esm_message *message)
{
    bool extended = message->extended_pco.size != 0;
    struct reader options = pco_open(extended ? message->extended_pco : message->pco);

    pdn->extended_pco |= extended;
    for (struct pco_container container; pco_next(&options, &container);) {
        const struct container_row *row = rows;

        while (row < rows + ARRAY_SIZE(rows) && row->id != container.id)
            row++;
        if (row < rows + ARRAY_SIZE(rows) && !read_container(pdn, row, &container))
            ue_violation(pdn->ue, VIOLATION_UNDECODABLE, "a bad PCO container 0x%04x",
                         container.id);
    }
    if (options.failed)
        ue_violation(pdn->ue, VIOLATION_UNDECODABLE, "a PCO that is cut short");
}
