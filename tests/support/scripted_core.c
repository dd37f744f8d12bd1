#include "support/scripted_core.h"

#include "common/wire/gtpu.h"

#define IMSI "001010000001030"

struct script script;
const struct tai script_tai = {{1, 1, 2}, 7};
const struct guti script_guti = {{1, 1, 2}, 2, 3, 0xc0ffee};

static const struct sim_keys keys = {{1, 2, 3}, {4, 5, 6}};
static uint8_t arena[256 * 1024];
static struct writer kept;

/* A copy that lasts until the next script_begin. */
static struct bytes keep(struct bytes bytes)
{
    size_t start = kept.size;

    write_bytes(&kept, bytes);
    assert_false(kept.failed);
    return (struct bytes){arena + start, bytes.size};
}

static struct bytes keep_written(const struct writer *writer)
{
    assert_false(writer->failed);
    return keep(written(writer));
}

struct ip_address script_address(const char *text)
{
    struct ip_address address;

    assert_true(ip_parse(text, &address));
    return address;
}

static void hear_esm(struct bytes plain)
{
    assert_true(esm_decode(plain, NAS_UPLINK, &script.esm));
    if (script.esm.pti)
        script.pti = script.esm.pti;
}

static void hear_nas(struct bytes pdu, bool initial)
{
    uint8_t buffer[1024];
    struct writer writer = WRITER_OF(buffer);
    struct nas_envelope envelope = nas_peek(pdu);
    uint32_t count = 0;

    if (envelope.header == SECURITY_HEADER_SERVICE_REQUEST) {
        nas_check_service_request(&script.security, pdu, &script.kenb_count);
        return;
    }
    if (script.security.integrity &&
        nas_unprotect(&script.security, NAS_UPLINK, pdu, &writer, &count) == NAS_VERIFIED)
        envelope.plain = keep_written(&writer);
    if (initial || envelope.header == SECURITY_HEADER_CIPHERED_NEW)
        script.kenb_count = count;
    if (nas_protocol_of(envelope.plain) == NAS_PROTOCOL_ESM)
        hear_esm(envelope.plain);
    else if (emm_decode(envelope.plain, NAS_UPLINK, &script.emm) && script.emm.esm.size)
        hear_esm(script.emm.esm);
}

static void hear_s1ap(void *context, struct radio_s1 *s1, uint16_t stream, struct bytes pdu)
{
    static struct s1ap_scratch scratch;
    struct s1ap_message message;

    (void)context, (void)s1;
    assert_true(script.s1ap_count < ARRAY_SIZE(script.s1ap));
    pdu = script.s1ap[script.s1ap_count++] = keep(pdu);
    assert_int_equal(s1ap_decode(pdu, &message, &scratch).status, S1AP_OK);
    assert_int_equal(stream != 0, message.has_enb_ue_id || message.has_mme_ue_id);
    script.heard[message.type]++;
    if (message.type == S1AP_INITIAL_UE_MESSAGE) {
        script.enb_ue_id = message.enb_ue_id;
        script.mme_ue_id++;
    }
    if (message.type == S1AP_INITIAL_UE_MESSAGE || message.type == S1AP_UPLINK_NAS_TRANSPORT)
        hear_nas(message.nas, message.type == S1AP_INITIAL_UE_MESSAGE);
}

static void hear_gtpu(void *context, const struct ip_address *to, uint16_t port, struct bytes pdu)
{
    (void)context, (void)to, (void)port;
    assert_true(script.gtpu_count < ARRAY_SIZE(script.gtpu));
    script.gtpu[script.gtpu_count++] = keep(pdu);
}

static void hear_report(void *context, const struct ue_report *report)
{
    (void)context;
    assert_true(script.report_count < ARRAY_SIZE(script.reports));
    script.reports[script.report_count++] = *report;
}

static void send_s1ap(uint16_t stream, const struct s1ap_message *message)
{
    uint8_t buffer[2048];
    struct writer writer = WRITER_OF(buffer);

    s1ap_encode(&writer, message);
    enb_receive_s1ap(script.enb, stream, keep_written(&writer));
}

void script_common(struct s1ap_message message)
{
    send_s1ap(0, &message);
}

void script_dedicated(struct s1ap_message message)
{
    message.enb_ue_id = script.enb_ue_id;
    message.mme_ue_id = script.mme_ue_id;
    message.has_enb_ue_id = message.has_mme_ue_id = true;
    send_s1ap(script.stream, &message);
}

struct bytes script_protect(enum security_header header, struct bytes plain)
{
    uint8_t buffer[1024];
    struct writer writer = WRITER_OF(buffer);

    if (header == SECURITY_HEADER_PLAIN)
        return plain;
    nas_protect(&script.security, NAS_DOWNLINK, header, plain, &writer);
    return keep_written(&writer);
}

static struct bytes encode_emm(const struct emm_message *message)
{
    uint8_t buffer[1024];
    struct writer writer = WRITER_OF(buffer);

    emm_encode(&writer, message);
    return keep_written(&writer);
}

static struct bytes encode_esm(const struct esm_message *message)
{
    uint8_t buffer[1024];
    struct writer writer = WRITER_OF(buffer);

    esm_encode(&writer, message);
    return keep_written(&writer);
}

void script_nas(struct bytes pdu)
{
    script_dedicated((struct s1ap_message){.type = S1AP_DOWNLINK_NAS_TRANSPORT, .nas = pdu});
}

void script_emm(enum security_header header, struct emm_message message)
{
    script_nas(script_protect(header, encode_emm(&message)));
}

void script_esm(struct esm_message message)
{
    script_nas(script_protect(SECURITY_HEADER_CIPHERED, encode_esm(&message)));
}

void script_wait(uint64_t ms)
{
    uint64_t end = script.now_ms + ms;

    do {
        script.now_ms = min_u64(radio_next_deadline(script.radio), end);
        radio_tick(script.radio, script.now_ms);
    } while (script.now_ms < end);
}

void script_begin(void)
{
    struct ip_address address = script_address("192.0.2.2");
    struct s1ap_served_gummei served = {
        {&script_guti.plmn, 1}, {&script_guti.mme_group, 1}, {&script_guti.mme_code, 1}};

    if (script.radio)
        radio_free(script.radio);
    kept = WRITER_OF(arena);
    script = (struct script){.radio = radio_new(1, &address), .stream = 1, .mme_ue_id = 100};
    script.radio->transport =
        (struct radio_transport){.send_s1ap = hear_s1ap, .send_gtpu = hear_gtpu};
    script.radio->observer.procedure_ended = hear_report;
    script.enb = radio_add_enb(script.radio, script_tai);
    script.ue = radio_add_ue(script.enb, imsi_parse(IMSI), &keys);
    enb_association_up(script.enb, 4);
    script_common(
        (struct s1ap_message){.type = S1AP_S1_SETUP_RESPONSE, .served_gummeis = {&served, 1}});
}

void script_attaching(void)
{
    script_begin();
    ue_attach(script.ue);
}

void script_challenge(uint64_t sqn)
{
    static uint8_t rand[AKA_RAND_SIZE];
    uint8_t ksi = script.security.ksi ^ 1;

    rand[0]++;

    struct eps_vector vector = aka_make_vector(&keys, 0, sqn, rand, script_tai.plmn);

    script_emm(SECURITY_HEADER_PLAIN, (struct emm_message){.type = EMM_AUTHENTICATION_REQUEST,
                                                           .ksi = ksi,
                                                           .rand = BYTES_OF(vector.rand),
                                                           .autn = BYTES_OF(vector.autn)});
    if (script.emm.type != EMM_AUTHENTICATION_RESPONSE)
        return;
    assert_bytes(script.emm.res, BYTES_OF(vector.xres));
    script.security = (struct nas_security){.ksi = ksi};
    memcpy(script.security.kasme, vector.kasme, KDF_KEY_SIZE);
    nas_security_select(&script.security, EPS_ALGORITHM_AES, EPS_ALGORITHM_AES);
}

void script_authenticated(void)
{
    script_attaching();
    script_challenge(script.sqn += 32);
}

struct emm_message script_security_mode_command(void)
{
    return (struct emm_message){.type = EMM_SECURITY_MODE_COMMAND,
                                .ksi = script.security.ksi,
                                .ciphering = EPS_ALGORITHM_AES,
                                .integrity = EPS_ALGORITHM_AES,
                                .request_imeisv = true,
                                .replayed_capability = hex("f070")};
}

void script_secured(void)
{
    script_authenticated();
    script_emm(SECURITY_HEADER_INTEGRITY_NEW, script_security_mode_command());
}

static struct s1ap_erab erab_with(uint8_t ebi, struct bytes nas)
{
    return (struct s1ap_erab){.id = ebi,
                              .qos = {.qci = 9, .arp = {.priority = 8}},
                              .tunnel = {script_address("192.0.2.1"), ebi},
                              .nas = nas};
}

struct s1ap_message script_context_setup(struct bytes nas)
{
    static struct s1ap_erab erab;
    static uint8_t kenb[KDF_KEY_SIZE];

    erab = erab_with(EBI_FIRST, nas);
    kdf_kenb(script.security.kasme, script.kenb_count, kenb);
    return (struct s1ap_message){.type = S1AP_INITIAL_CONTEXT_SETUP_REQUEST,
                                 .ue_ambr = {1000, 2000},
                                 .erabs = {&erab, 1},
                                 .security_capabilities = {0xe000, 0xe000},
                                 .security_key = BYTES_OF(kenb)};
}

struct esm_message script_default_bearer(void)
{
    return (struct esm_message){.type = ESM_ACTIVATE_DEFAULT_BEARER_REQUEST,
                                .ebi = EBI_FIRST,
                                .pti = script.pti,
                                .qos.qci = 9,
                                .apn = {"internet"},
                                .pdn_type = PDN_IPV4,
                                .ipv4 = script_address("10.45.0.2")};
}

void script_accept_attach(struct esm_message bearer)
{
    struct emm_message accept = {.type = EMM_ATTACH_ACCEPT,
                                 .attach_result = ATTACHED_EPS_ONLY,
                                 .t3412 = 3240,
                                 .tai_list = {1, {script_tai}},
                                 .guti = script_guti,
                                 .esm = encode_esm(&bearer)};

    script_dedicated(
        script_context_setup(script_protect(SECURITY_HEADER_CIPHERED, encode_emm(&accept))));
}

void script_complete_attach(void)
{
    script_challenge(script.sqn += 32);
    script_emm(SECURITY_HEADER_INTEGRITY_NEW, script_security_mode_command());
    script_accept_attach(script_default_bearer());
    assert_no_violation();
    assert_true(ue_is_connected(script.ue));
}

void script_attached(void)
{
    script_attaching();
    script_complete_attach();
}

void script_release(void)
{
    script_dedicated((struct s1ap_message){.type = S1AP_UE_CONTEXT_RELEASE_COMMAND,
                                           .cause = S1AP_CAUSE_NORMAL_RELEASE});
}

void script_idle(void)
{
    script_attached();
    script_release();
}

struct s1ap_message script_paging(void)
{
    return (struct s1ap_message){.type = S1AP_PAGING,
                                 .ue_identity_index = UINT64_C(1010000001030) % 1024,
                                 .has_s_tmsi = true,
                                 .s_tmsi = {script_guti.mme_code, script_guti.m_tmsi},
                                 .tais = {&script_tai, 1}};
}

struct packet_filter script_filter(uint8_t precedence, uint16_t port)
{
    return (struct packet_filter){.direction = FILTER_BOTH_WAYS,
                                  .precedence = precedence,
                                  .protocol = IPPROTO_UDP,
                                  .remote_ports = {port, port}};
}

void script_dedicated_bearer(uint8_t ebi, struct packet_filter filter)
{
    uint8_t buffer[MAX_TFT_SIZE];
    struct writer tft = WRITER_OF(buffer);

    tft_encode(&tft, &(struct tft){.operation = TFT_CREATE, .count = 1, .filters = {filter}});

    struct esm_message request = {.type = ESM_ACTIVATE_DEDICATED_BEARER_REQUEST,
                                  .ebi = ebi,
                                  .linked_ebi = EBI_FIRST,
                                  .qos.qci = 9,
                                  .tft = written(&tft)};
    struct s1ap_erab erab =
        erab_with(ebi, script_protect(SECURITY_HEADER_CIPHERED, encode_esm(&request)));

    script_dedicated((struct s1ap_message){.type = S1AP_ERAB_SETUP_REQUEST, .erabs = {&erab, 1}});
}

void script_packet(uint8_t ebi, struct bytes packet)
{
    uint8_t buffer[2048];
    struct writer writer = WRITER_OF(buffer);
    struct ip_address from = script_address("192.0.2.1");
    const struct radio_erab *erab = ue_erab(script.ue, ebi);

    gtpu_encode(&writer, &(struct gtpu_message){
                             .type = GTPU_DATA, .teid = erab ? erab->teid : 1, .payload = packet});
    radio_receive_gtpu(script.radio, &from, GTPU_PORT, written(&writer));
}

void script_udp(uint8_t ebi, const char *to, uint16_t port)
{
    uint8_t buffer[128];
    struct writer writer = WRITER_OF(buffer);

    packet_write(&writer, &(struct packet){.source = script_address("198.51.100.1"),
                                           .destination = script_address(to),
                                           .protocol = IPPROTO_UDP,
                                           .source_port = port,
                                           .destination_port = 9});
    script_packet(ebi, written(&writer));
}
