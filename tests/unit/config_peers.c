/* The keys about other nodes, and what a core needs for the functions that it runs. */
#include "support/unit.h"

#include "common/config/functions.h"
#include "common/config/userplanes.h"

#define PLMN "plmn: 001-01\n"
#define HEAD PLMN "tacs: [1, 2]\naddress: 10.200.0.1\n"
#define APN(more) "apns: [{name: internet, ipv4: 10.45.0.0/16" more "}]\n"
#define WHOLE HEAD APN("")
#define NAMES "apns: [{name: internet}]\n"
#define GTP "gtp: {address: 10.200.0.1, peers: 10.200.0.0/24}\n"
#define DIAMETER(more) \
    "diameter: {identity: a.test, address: 10.200.0.1, peers: [{identity: b.test" more "}]}\n"
#define FILES "tls: {certificate: /c, key: /k, ca: /a}"
#define SIXTEEN "0123456789abcdef"
#define TOO_LONG SIXTEEN SIXTEEN SIXTEEN SIXTEEN SIXTEEN SIXTEEN SIXTEEN SIXTEEN SIXTEEN

static struct config config;
static struct config_error error;

static void load(const char *yaml)
{
    if (!config_parse("core.yaml", yaml, &config, &error))
        fail_msg("%s", error.text);
}

TEST(a_core_with_no_peers_runs_everything)
{
    load(WHOLE);
    assert_string_equal(functions_text(&config).text, "mme sgw pgw hss pcrf");
    assert_int_equal(config.gtp.address.size, 0);
    assert_string_equal(config.diameter.identity.text, "");
    assert_int_equal(config.eir.check, EQUIPMENT_UNCHECKED);
    assert_int_equal(config.apns[0].radius.server_count, 0);
    assert_true(config.direct_forwarding);
}

TEST(nodes_take_their_defaults_from_the_core)
{
    load(WHOLE GTP "mme_group: 7\nresolvers: [10.0.0.53, '[fd00::53]:5353']\n"
                   "pgws: [{address: 10.200.0.5, plmn: 999-70, apns: ims, weight: 0}]\n"
                   "mmes: [{address: 10.200.0.6, tacs: [9]}, "
                   "{address: 10.200.0.7, group: 0, code: 0}]\n");

    const struct node_config *mmes = config.selection.mmes.nodes;

    assert_string_equal(ip_text(&config.gtp.advertised_address).text, "10.200.0.1");
    assert_int_equal(config.selection.resolvers[0].port, 53);
    assert_int_equal(config.selection.resolvers[1].port, 5353);
    assert_int_equal(config.selection.pgws.nodes[0].plmn.mcc, 999);
    assert_string_equal(config.selection.pgws.nodes[0].apns[0].name, "ims");
    assert_true(plmn_equal(mmes[0].plmn, config.plmn));
    assert_int_equal(mmes[0].weight, 100);
    assert_int_equal(mmes[0].mme_group, 7);
    assert_true(mmes[0].mme_code > 255);
    assert_int_equal(mmes[1].mme_group, 0);
    assert_int_equal(mmes[1].mme_code, 0);
}

TEST(realms_and_ports_have_the_standard_defaults)
{
    load(WHOLE "roaming: [{plmn: 311-280}]\n"
               "eir: {check: s13, blocked: [01234567]}\n"
               "diameter: {identity: a.test, ocs_realm: money.test, " FILES ",\n"
               "  peers: [{identity: b.test, realms: '*'}, {identity: c.test, tls: true}]}\n");
    assert_string_equal(config.diameter.hss_realm.text, "epc.mnc001.mcc001.3gppnetwork.org");
    assert_string_equal(config.diameter.ocs_realm.text, "money.test");
    assert_string_equal(config.partners[0].realm.text, "epc.mnc280.mcc311.3gppnetwork.org");
    assert_string_equal(ip_text(&config.diameter.address).text, "10.200.0.1");
    assert_int_equal(config.diameter.tls_port, 5868);
    assert_int_equal(config.diameter.peers[0].port, 3868);
    assert_int_equal(config.diameter.peers[1].port, 5868);
    assert_string_equal(digits_text(config.eir.blocked.prefixes[0]).text, "01234567");
}

TEST(a_function_needs_only_its_own_keys)
{
    load(PLMN "functions: hss\n" NAMES DIAMETER(""));
    assert_int_equal(config.functions, FUNCTION_HSS);
    assert_null(config_own_userplane(&config));

    load(PLMN "functions: [sgw]\naddress: 10.200.0.1\n" GTP);
    assert_int_equal(config_own_userplane(&config)->role, ROLE_SGW);

    load(PLMN "functions: [pcrf, pgw]\naddress: 10.200.0.1\n" GTP APN(""));
    assert_int_equal(config.functions, FUNCTION_PGW | FUNCTION_PCRF);
    assert_int_equal(config_own_userplane(&config)->role, ROLE_PGW);

    load(HEAD "functions: mme\nresolvers: 10.0.0.53\n" GTP DIAMETER(""));
    assert_int_equal(config.apn_count, 0);

    load(HEAD "functions: [mme, hss]\nresolvers: 10.0.0.53\n" GTP NAMES);
    assert_int_equal(config.userplane_count, 0);
}

TEST(an_external_user_plane_is_not_started)
{
    load(WHOLE "userplanes: [{id: 3, pfcp_address: 10.0.0.3, address: 10.0.0.3, external: yes}]");
    assert_int_equal(config.userplane_count, 1);
    assert_null(config_own_userplane(&config));
}

TEST(an_error_says_what_is_lacking)
{
    static const char *const cases[][2] = {
        {WHOLE "functions: []", ":5: functions: is empty"},
        {WHOLE "functions: [mme, msc]", "functions[1]: \"msc\" is not allowed"},
        {WHOLE "functions: [mme, mme]", "is in the list twice"},
        {PLMN "address: 10.200.0.1\n" APN(""), ":1: tacs: is missing"},
        {PLMN "tacs: 1\n" APN(""), ":1: address: is missing; an MME"},
        {PLMN "functions: sgw\n" GTP, ":1: address: is missing; a gateway"},
        {WHOLE "functions: [mme, sgw, pgw, pcrf]",
         ":5: functions: this core's MME has no HSS beside it, so it needs diameter"},
        {WHOLE "functions: [mme, sgw, pgw, hss]", "P-GW has no PCRF beside it"},
        {WHOLE "functions: [mme, hss]", "no S-GW beside it, so it needs gtp.address"},
        {WHOLE GTP "functions: [mme, hss]", "needs sgws or resolvers"},
        {WHOLE GTP "functions: [mme, sgw, hss]", "needs pgws or resolvers"},
        {WHOLE "functions: sgw\ngtp: {address: 10.0.0.1}", "needs gtp.peers"},
        {WHOLE GTP "functions: sgw\n"
                   "userplanes: [{id: 1, role: pgw, pfcp_address: 10.0.0.3, address: 10.0.0.3}]",
         "userplanes[0].role: needs pgw among the functions"},
        {WHOLE "sgws: [{address: 10.0.0.1}]", ":5: sgws[0].address: needs a gtp.address"},
        {WHOLE "resolvers: 10.0.0.1", "resolvers[0]: needs gtp.address"},
        {WHOLE GTP "functions: sgw\npgws: [{address: 10.200.0.1}]", "its functions are only: sgw"},
        {WHOLE GTP "sgws: [{address: 10.0.0.1, code: 1}]", "sgws[0].code: unknown key"},
        {WHOLE "diameter: {identity: 'a\"; b'}", "it must be a domain name"},
        {WHOLE "diameter: {peers: [{identity: b.test}]}", "needs diameter.identity"},
        {WHOLE DIAMETER("}, {identity: B.test"), "peers[1].identity: duplicate peer"},
        {WHOLE DIAMETER("}, {identity: a.test"), "is this core's own identity"},
        {WHOLE DIAMETER(", tls: true"), "peers[0].tls: needs the files of diameter.tls"},
        {WHOLE "diameter: {tls: {key: /k}}", "TLS needs all of"},
        {WHOLE "diameter: {port: 5868, " FILES "}", "must differ from tls_port"},
        {WHOLE "roaming: [{plmn: 999-70}]", "roaming needs diameter"},
        {WHOLE DIAMETER("") "roaming: [{plmn: 001-01}]", "is this core's own"},
        {WHOLE DIAMETER("") "roaming: [{plmn: 999-70, s9: true}]", "s9: needs local_breakout"},
        {WHOLE "eir: {check: s13}", "eir.check: s13 needs diameter"},
        {WHOLE "eir: {blocked: 1234567}", "the first 8 to 14 digits"},
        {HEAD APN(", radius: {servers: 10.0.0.1}"), "a RADIUS server needs a secret"},
        {HEAD APN(", online_charging: {enabled: true}"), "enabled: needs diameter"},
    };

    FOR_EACH (each, cases) {
        assert_false(config_parse("core.yaml", (*each)[0], &config, &error));
        if (!strstr(error.text, (*each)[1]))
            fail_msg("\"%s\" lacks \"%s\"", error.text, (*each)[1]);
    }
}

TEST(an_error_never_shows_a_secret)
{
    static const char *const files[] = {
        HEAD APN(", radius: {secret: " SIXTEEN "}"),
        HEAD APN(", radius: {servers: 10.0.0.1, secret: " TOO_LONG "}"),
        HEAD APN(", radius: {servers: 10.0.0.1, secret: a, password: " TOO_LONG "}"),
    };

    FOR_EACH (yaml, files) {
        assert_false(config_parse("core.yaml", *yaml, &config, &error));
        assert_null(strstr(error.text, SIXTEEN));
    }
}
