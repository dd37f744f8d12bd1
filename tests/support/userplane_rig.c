#include "support/userplane_rig.h"

#include "common/base/counter.h"

struct userplane_rig up;

static const char yaml[] = "plmn: 001-01\n"
                           "tacs: [1]\n"
                           "address: 10.200.0.1\n"
                           "apns:\n"
                           "  - {name: other, ipv4: 10.46.0.0/16}\n"
                           "  - name: internet\n"
                           "    ipv4: 10.45.0.0/16\n"
                           "    ipv6: 2001:db8::/40\n"
                           "    ipv6_prefix_length: 56\n"
                           "    mtu: 1358\n"
                           "    dns: [192.0.2.53, '2001:db8:ffff::53', '2001:db8:ffff::54']\n"
                           "    pcscf: [192.0.2.60, '2001:db8:ffff::60']\n";

static uint64_t counts_seen[1024]; /* in the order of the counters */

static void put(struct rig_queue *queue, struct udp_peer to, struct bytes bytes)
{
    assert_true(queue->count < ARRAY_SIZE(queue->items));
    queue->items[queue->count++] = (struct rig_datagram){.to = to, .bytes = bytes};
}

static void send_pfcp(void *context, const struct udp_peer *to, struct bytes message)
{
    (void)context;
    put(&up.pfcp, *to, keep(message));
}

static void send_gtpu(void *context, const struct udp_peer *to, const struct gtpu_message *message)
{
    (void)context;
    put(&up.gtpu, *to, gtpu_bytes(*message));
    up.gtpu.items[up.gtpu.count - 1].tos = message->tos;
}

static void send_sgi(void *context, struct bytes packet)
{
    (void)context;
    put(&up.sgi, (struct udp_peer){0}, keep(packet));
}

static void boot(bool restarted, uint32_t echo_ms)
{
    struct config_error error;
    size_t index = 0;

    if (up.gateway)
        gateway_free(up.gateway);
    memset(&up, 0, sizeof up);
    if (!config_parse("rig", yaml, &up.config, &error))
        fail_msg("%s", error.text);
    log_setup("userplane", LOG_SILENT);
    up.now_ms = 1000000;
    up.frontend = (struct udp_peer){up.config.frontend_pfcp_address, PFCP_PORT};
    up.enb = (struct udp_peer){address_from("10.200.0.2"), GTPU_PORT};
    up.gateway = gateway_new(&(struct gateway_setup){.config = &up.config,
                                                     .recovery_time = 77,
                                                     .restarted = restarted,
                                                     .now_ms = up.now_ms,
                                                     .echo_ms = echo_ms,
                                                     .send_pfcp = send_pfcp,
                                                     .send_gtpu = send_gtpu,
                                                     .send_sgi = send_sgi});
    for (const struct counter *counter = counters_first(); counter; counter = counter->next)
        counts_seen[index++] = counter->value;
}

void up_boot(bool restarted)
{
    boot(restarted, 0);
}

void up_associate(uint32_t recovery_time)
{
    struct pfcp_message response =
        up_ask((struct pfcp_message){.type = PFCP_ASSOCIATION_SETUP_REQUEST,
                                     .node_id = up.frontend.address,
                                     .recovery_time = recovery_time});

    assert_int_equal(response.cause, PFCP_ACCEPTED);
    assert_int_equal(response.recovery_time, 77);
}

void up_start_with_echo(uint32_t echo_ms)
{
    boot(false, echo_ms);
    up_associate(1);
}

void up_start(void)
{
    up_start_with_echo(0);
}

void up_wait(uint64_t ms)
{
    up.now_ms += ms;
    gateway_advance(up.gateway, up.now_ms);
}

struct bytes up_take(struct rig_queue *queue)
{
    struct bytes first = queue->items[0].bytes;

    assert_true(queue->count > 0);
    memmove(queue->items, queue->items + 1, --queue->count * sizeof *queue->items);
    return first;
}

struct pfcp_message up_take_pfcp(void)
{
    static struct pfcp_storage storage;
    struct pfcp_message message;

    assert_true(pfcp_decode(up_take(&up.pfcp), &message, &storage, NULL));
    return message;
}

struct bytes up_take_downlink(uint32_t teid)
{
    struct gtpu_message message;

    assert_true(ip_equal(&up.gtpu.items[0].to.address, &up.enb.address));
    assert_int_equal(up.gtpu.items[0].to.port, GTPU_PORT);
    assert_true(gtpu_decode(up_take(&up.gtpu), &message));
    assert_int_equal(message.type, GTPU_DATA);
    assert_int_equal(message.teid, teid);
    return message.payload;
}

uint64_t up_counted(const char *name)
{
    uint64_t *seen = counts_seen;

    for (const struct counter *counter = counters_first(); counter;
         counter = counter->next, seen++) {
        if (strcmp(counter->name, name) == 0) {
            uint64_t moved = counter->value - *seen;

            *seen = counter->value;
            return moved;
        }
    }
    fail_msg("there is no counter %s", name);
    return 0;
}

struct pfcp_message up_ask(struct pfcp_message request)
{
    request.sequence = ++up.sequence;
    gateway_receive_pfcp(up.gateway, &up.frontend, pfcp_bytes(request));

    struct pfcp_message response = up_take_pfcp();

    assert_int_equal(response.type, request.type + 1);
    assert_int_equal(response.sequence, request.sequence);
    return response;
}

struct pfcp_far up_far(uint32_t id, uint8_t action, uint32_t teid)
{
    struct pfcp_far far = {.id = id, .action = action};

    if (action == PFCP_FORWARD) {
        far.destination_interface = PFCP_ACCESS;
        far.remote = (struct tunnel){up.enb.address, teid};
    }
    return far;
}

struct rig_session up_session(unsigned ue, enum pdn_type type, uint8_t downlink_action)
{
    const struct apn_config *apn = &up.config.apns[1];
    struct pfcp_pdi downlink = {.source_interface = PFCP_CORE, .network_instance = apn->apn};

    if (type & PDN_IPV4)
        downlink.ue_ipv4 = ip_subnet(&apn->ipv4, 32, ue);
    if (type & PDN_IPV6)
        downlink.ue_ipv6 = (struct ip_prefix){ip_subnet(&apn->ipv6, 56, ue), 56};

    struct pfcp_pdi uplink = downlink;

    uplink.source_interface = PFCP_ACCESS;
    uplink.local = (struct tunnel){up.config.address, UPLINK_TEID + ue};
    return (struct rig_session){
        .pdrs = {{DEFAULT_UPLINK_PDR, true, 1000, uplink, .far_id = UPLINK_FAR},
                 {DEFAULT_DOWNLINK_PDR, false, 1000, downlink, .far_id = DEFAULT_FAR}},
        .fars = {{.id = UPLINK_FAR, .action = PFCP_FORWARD, .destination_interface = PFCP_CORE},
                 up_far(DEFAULT_FAR, downlink_action, DOWNLINK_TEID + ue)},
    };
}

struct rig_session up_metered_session(unsigned ue, uint8_t downlink_action)
{
    struct rig_session session = up_session(ue, PDN_IPV4V6, downlink_action);

    FOR_EACH (pdr, session.pdrs) {
        pdr->qer_id = session.qer.id = AMBR_QER;
        pdr->urr_id = session.urr.id = DEFAULT_URR;
    }
    return session;
}

struct rig_session up_relay_session(unsigned ue, struct tunnel pgw, uint8_t downlink_action)
{
    struct rig_session session = up_metered_session(ue, downlink_action);

    session.pdrs[0].pdi =
        (struct pfcp_pdi){PFCP_ACCESS, .local = {up.config.address, UPLINK_TEID + ue}};
    session.pdrs[1].pdi =
        (struct pfcp_pdi){PFCP_CORE, .local = {up.config.address, CORE_TEID + ue}};
    session.pdrs[1].remove_outer_header = true;
    session.fars[0].remote = pgw;
    return session;
}

struct pfcp_message up_establishment(uint64_t seid, const struct rig_session *session)
{
    return (struct pfcp_message){.type = PFCP_SESSION_ESTABLISHMENT_REQUEST,
                                 .node_id = up.frontend.address,
                                 .f_seid = {seid, up.frontend.address},
                                 .create_pdrs = {session->pdrs, 2},
                                 .create_fars = {session->fars, 2},
                                 .create_qers = {&session->qer, session->qer.id != 0},
                                 .create_urrs = {&session->urr, session->urr.id != 0}};
}

void up_establish(unsigned ue, enum pdn_type type, uint8_t downlink_action)
{
    struct rig_session session = up_session(ue, type, downlink_action);
    struct pfcp_message response = up_ask(up_establishment(ue, &session));

    assert_int_equal(response.cause, PFCP_ACCEPTED);
    assert_int_equal(response.seid, ue);
    assert_int_equal(response.f_seid.seid, ue);
}

void up_update_far(unsigned ue, struct pfcp_far far)
{
    struct pfcp_message request = {
        .type = PFCP_SESSION_MODIFICATION_REQUEST, .seid = ue, .update_fars = {&far, 1}};

    assert_int_equal(up_ask(request).cause, PFCP_ACCEPTED);
}

void up_send_uplink(uint32_t teid, struct bytes packet)
{
    gateway_receive_gtpu(
        up.gateway, &up.enb,
        gtpu_bytes((struct gtpu_message){.type = GTPU_DATA, .teid = teid, .payload = packet}));
}
