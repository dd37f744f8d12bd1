/* What another vendor's user plane needs of the rules. */
#include "support/unit.h"

#include "workers/sx/internal.h"

#define CORE(node)                                   \
    "plmn: 001-01\ntacs: [1]\naddress: 10.200.0.1\n" \
    "apns: [{name: internet, ipv4: 10.45.0.0/16}]\n" \
    "userplanes: [{id: 1, pfcp_address: 10.1.0.1, address: 10.2.0.1" node "}]"

static struct sx_rules rules;

/* For one bearer. Its uplink PDR comes first, unless it is forwarded. */
static void derive(const char *yaml, enum sx_role role)
{
    static struct config config;
    static struct pgw_ue pgw;
    struct config_error error;
    struct sx_ue ue = {0};
    struct sx_wish wish = {.pgw = &pgw, .pdn = role & SX_PGW_U ? pgw.sessions : NULL, .count = 1};

    pgw.sessions[0].lbi = EBI_FIRST;
    assert_true(config_parse("core.yaml", yaml, &config, &error));
    assert_true(ip_parse("10.200.0.2", &wish.bearers[0].downlink.address));
    sx_rules_derive(&(struct step){.config = &config}, &ue,
                    &(struct sx_session){.serial = 1, .node = 1, .role = role}, &wish, &rules);
}

TEST(only_a_upf_is_told_of_n3_and_n6)
{
    derive(CORE(", upf: true"), SX_BOTH);
    assert_int_equal(rules.pdrs[0].pdi.source_type, PFCP_N3);
    assert_int_equal(rules.pdrs[0].far_id, rules.fars[0].id);
    assert_int_equal(rules.fars[0].destination_type, PFCP_N6);

    derive(CORE(""), SX_BOTH);
    assert_int_equal(rules.pdrs[0].pdi.source_type, 0);
    assert_int_equal(rules.fars[0].destination_type, 0);
}

TEST(a_forwarding_tunnel_names_its_interfaces)
{
    derive(CORE(""), SX_FORWARDING);
    assert_int_equal(rules.pdrs[0].pdi.source_type, PFCP_SGW_DOWNLINK_FORWARDING);
    assert_int_equal(rules.fars[0].destination_type, PFCP_ENB_DOWNLINK_FORWARDING);
}

TEST(urr_ids_stay_low_while_there_are_any)
{
    struct sx_ue ue = {0};
    struct sx_session session = {.serial = 1, .node = 1};
    uint16_t kept = meter_for(&ue, &session, &(struct sx_bearer){.uplink_teid = 1}, 0);
    uint16_t last = kept;

    for (uint32_t teid = 2; teid < 100; teid++) {
        uint16_t urr = meter_for(&ue, &session, &(struct sx_bearer){.uplink_teid = teid}, 0);

        assert_in_range(urr, 1, 16);
        assert_true(urr != kept && urr != last);
        last = urr;
        ue.meters[1] = (struct sx_meter){0};
    }
    for (uint32_t teid = 2; teid <= 18; teid++)
        last = meter_for(&ue, &session, &(struct sx_bearer){.uplink_teid = teid}, 0);
    assert_int_equal(last, 18);
}
