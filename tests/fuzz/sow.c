/* Lives in the world make most seeds. The encoders make those of peers that the world lacks. */
#include "fuzz/sow.h"

#include "common/crypto/random.h"
#include "common/wire/dhcp.h"
#include "common/wire/diameter/diameter.h"
#include "common/wire/diameter/pcc.h"
#include "common/wire/gtpv2/mobility.h"
#include "common/wire/gtpv2/sessions.h"
#include "common/wire/radius/radius.h"
#include "common/wire/sgsap.h"
#include "common/wire/warning/pages.h"
#include "fuzz/recorder.h"
#include "support/life.h"
#include "support/world_scenes.h"

enum { LIVES = 3, DEEDS = 200 };

#define KEY "000102030405060708090a0b0c0d0e0f"

static const struct plmn plmn = {1, 1, 2};
static const struct ip_address ipv4 = {4, {10, 45, 0, 2}}, ipv6 = {16, {0x20, 1, 0xd, 0xb8}};
static uint8_t room[4096];
static struct writer seed = {.data = room, .capacity = sizeof room};

/* For the revisions and nonces of subscriptions. */
WRAP(random_u64);
uint64_t wrapped_random_u64(void)
{
    static uint64_t count;

    return hash_u64(++count);
}

WRAP(random_bytes);
void wrapped_random_bytes(void *out, size_t size)
{
    for (size_t i = 0; i < size; i++)
        ((uint8_t *)out)[i] = (uint8_t)wrapped_random_u64();
}

static void keep_seed(const char *target)
{
    if (!seed.failed)
        seed_keep(target, written(&seed));
    seed = WRITER_OF(room);
}

static void sow_lives(void)
{
    static const unsigned pauses[] = {3, 10, 50, 50, 300};
    static struct life lives[LIVES];

    world_open(1, WORLD_SECOND_SGW);
    for (size_t i = 0; i < LIVES; i++) {
        lives[i] = (struct life){.ue = world_add_ue(FIRST_IMSI + i),
                                 .stranger = radio_add_stranger(world.radio->enbs[i])};
        life_subscribe_to_all(&lives[i]);
        life_provision(&lives[i]);
        ue_attach(lives[i].ue);
    }
    rest();
    for (unsigned i = 0; i < DEEDS; i++) {
        life_do_something(&ANY(lives));
        world_run(ANY(pauses));
    }
    world_close();
}

static void sow_warnings(void)
{
    struct tai tai = {plmn, 1};
    struct warning_message message = {.has_id = true,
                                      .has_serial = true,
                                      .has_cause = true,
                                      .id = 4370,
                                      .period = 60,
                                      .tais = {.items = &tai, .count = 1}};
    struct cbs_pages pages;
    struct problem problem;

    assert_true(warning_set_text(&message, "Flood", &pages, &problem));
    for (message.type = WARNING_WRITE_REQUEST; message.type < WARNING_TYPE_COUNT; message.type++) {
        warning_encode(&seed, WARNING_ON_SBC, &message);
        keep_seed("sbcap");
    }
}

static void sow_sgsap(void)
{
    uint8_t name[SGSAP_MME_NAME_SIZE];
    struct sgsap_message message = {.cause = 1,
                                    .imsi = FIRST_IMSI,
                                    .mme_name = sgsap_mme_name(plmn, 1, 1, name),
                                    .vlr_name = hex("03766c72"),
                                    .container = hex("0904"),
                                    .update_type = 1,
                                    .detach_type = 1,
                                    .reject_cause = 2,
                                    .lai = {plmn, 7},
                                    .service = SGSAP_SMS,
                                    .tai = {plmn, 1}};

    for (message.type = SGSAP_PAGING_REQUEST; message.type <= SGSAP_UE_UNREACHABLE;
         message.type++) {
        sgsap_encode(&seed, &message);
        keep_seed("sgsap");
    }
}

static void sow_gtpv2(void)
{
    const struct gtpv2_fteid sender = {10, .tunnel = {.address = ipv4, .teid = 1}};

    for (uint8_t type = GTPV2_CREATE_SESSION_REQUEST; type < UINT8_MAX; type++) {
        struct gtpv2_envelope envelope = {.header = {.type = type}, .cause.value = 16};

        if (!gtpv2_name(type) || type == GTPV2_CONFIGURATION_TRANSFER_TUNNEL)
            continue;
        if (type >= GTPV2_IDENTIFICATION_REQUEST && type < GTPV2_CONFIGURATION_TRANSFER_TUNNEL)
            gtpv2_mobility_write(
                &seed, &(struct gtpv2_mobility_message){envelope, sender, .imsi = FIRST_IMSI,
                                                        .mm.present = true, .pdns.count = 1});
        else
            gtpv2_session_write(&seed, &(struct gtpv2_session_message){
                                           envelope, sender, .lbi = 5, .imsi = FIRST_IMSI,
                                           .rat_type = 6, .apn = {"internet"}, .ambr = {1000, 1000},
                                           .bearers = {1, {{.ebi = 5}}}});
        keep_seed("gtpv2");
    }
}

static void sow_radius_and_diameter(void)
{
    radius_begin(&seed, RADIUS_ACCESS_REQUEST);
    radius_put(&seed, RADIUS_USER_PASSWORD, bytes_of_text("word"));
    radius_put(&seed, RADIUS_3GPP_IMSI, bytes_of_text("001010000000001"));
    radius_put_number(&seed, RADIUS_CLASS, 1);
    radius_end(&seed);
    keep_seed("radius");

    diameter_request_begin(&seed, &(struct diameter_request){
                                      DIAMETER_APP_GX, DIAMETER_CREDIT_CONTROL,
                                      bytes_of_text("a.test;1;2"), .realm = bytes_of_text("test")});
    diameter_put_subscription_id(&seed, END_USER_IMSI, FIRST_IMSI);
    pcc_put_session_qos(&seed, &(struct bearer_qos){.qci = 9}, (struct bit_rates){1000, 1000});
    pcc_put_addresses(&seed, &ipv4, &ipv6);
    pcc_put_filter(&seed, AVP_CALLED_STATION_ID,
                   &(struct packet_filter){.direction = FILTER_UPLINK});
    diameter_end(&seed);
    keep_seed("diameter");
}

static void sow_dhcp(void)
{
    dhcp4_write(&seed, &(struct dhcp4_message){DHCP4_ACK, .client_id = hex("0102"),
                                               .server_id = ipv4, .lease_seconds = 60, .mtu = 1400,
                                               .dns = {1, {ipv4}}, .sip_servers = {1, {ipv4}}});
    keep_seed("dhcp");
    dhcp6_write(&seed, &(struct dhcp6_message){
                           DHCP6_REPLY, .client_id = hex("0102"), .addresses.present = true,
                           .delegation = {true, .prefix = {ipv6, 56}, .excluded = {ipv6, 64}},
                           .dns = {1, {ipv6}}});
    keep_seed("dhcp");
}

static void sow_sim_files(void)
{
    static const char *const files[] = {
        "imsi,k,opc,amf,sqn,msisdn,apn,ue_ambr,barred,rules\n001010000000001," KEY "," KEY
        ",8000,32,4917100001,\"internet,type=ipv4,qci=9,arp=8,ambr=20M/10G,ipv4=10.45.0.9 | ims\","
        "1M/2M,no,\"voice,apn=ims,qci=1,gbr=64k,filter=udp remote 192.0.2.0/24 remote-port 5\"\n",
        "imsi,k,opc,forbidden_tacs,t3412,csg,relay,rfsp,mps,trace\n001010000000001," KEY "," KEY
        ",1 2,12m,7,no,3,eps cs,\"9,collector=192.0.2.1,depth=medium,interfaces=s1+x2\"\n",
        "\xef\xbb\xbfsep=;\r\nName;IMSI;KI;OP\r\nM\xfcller;=\"001010000000001\";" KEY ";" KEY
        "\r\nB;1.01E+12;" KEY ";" KEY "\r\n",
        "# Name,Auth,IMSI,Key,OP_Type,OP/OPc,AMF,SQN,QCI,IP_alloc\n"
        "phone,mil,001010000000001," KEY ",op," KEY ",9001,000000001234,7,10.45.0.7\n",
        "[{\"imsi\":\"001010000000001\",\"msisdn\":[\"4917100001\"],\"security\":{\"k\":\"" KEY
        "\",\"opc\":\"" KEY "\",\"amf\":\"8000\",\"sqn\":{\"$numberLong\":\"97\"}},"
        "\"ambr\":{\"downlink\":{\"value\":1,\"unit\":3},\"uplink\":{\"value\":5,\"unit\":2}},"
        "\"slice\":[{\"session\":[{\"name\":\"ims\",\"type\":3,\"ue\":{\"ipv6\":\"2001:db8:46:7::"
        "5\"},"
        "\"qos\":{\"index\":5,\"arp\":{\"priority_level\":1}},\"pcc_rule\":[{\"qos\":{\"index\":7},"
        "\"flow\":[{\"direction\":1,\"description\":\"permit out udp from any 5060 to "
        "assigned\"}]}]}]}]}]",
    };

    FOR_EACH (file, files)
        seed_keep("sim-files", bytes_of_text(*file));
    write_u16(&seed, 0xfeff); /* UTF-16 */
    for (const char *letter = files[0]; *letter; letter++)
        write_u16(&seed, (uint8_t)*letter);
    keep_seed("sim-files");
}

void sow(void)
{
    sow_lives();
    sow_warnings();
    sow_sgsap();
    sow_gtpv2();
    sow_radius_and_diameter();
    sow_dhcp();
    sow_sim_files();
}
