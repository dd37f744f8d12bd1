#include "support/unit.h"

#include "common/config/userplanes.h"

#define HEAD                                            \
    "plmn: 001-01\ntacs: [1, 2]\naddress: 10.200.0.1\n" \
    "apns: [{name: internet, ipv4: 10.45.0.0/16}, {name: ims, ipv4: 10.46.0.0/16}]\n"
#define NODES(nodes) HEAD "userplanes:\n" nodes
#define NODE(id, more) \
    "  - {id: " #id ", pfcp_address: 10.1.0." #id ", address: 10.2.0." #id more "}\n"

static struct config config;
static struct config_error error;

TEST(a_node_is_narrowed_to_its_part_of_the_pools)
{
    assert_true(config_parse("core.yaml",
                             NODES(NODE(1, ", pools: [10.45.0.0/17, 10.46.0.0/16]")
                                       NODE(2, ", pools: [10.45.128.0/17]")),
                             &config, &error));
    config_narrow_to_userplane(&config, config_find_userplane(&config, 2));
    assert_int_equal(config.apn_count, 1);
    assert_string_equal(ip_prefix_text(&config.apns[0].ipv4).text, "10.45.128.0/17");
    assert_string_equal(ip_text(&config.advertised_address).text, "10.2.0.2");
}

TEST(nodes_that_cannot_work_are_refused)
{
    static const struct {
        const char *yaml, *reason;
    } cases[] = {
        {NODES(NODE(1, "") "  - {id: 1, pfcp_address: 10.1.0.2, address: 10.2.0.2}"), "own id"},
        {NODES(NODE(1, "") "  - {id: 2, pfcp_address: 10.1.0.1, address: 10.2.0.2}"), "own id"},
        {NODES(NODE(1, "") "  - {id: 2, pfcp_address: 10.1.0.2, address: 10.2.0.1}"), "own id"},
        {NODES("  - {id: 1, pfcp_address: 'fd00::1', address: 10.2.0.1}"), "of the family"},
        {NODES(NODE(1, ", apns: [mms]")), "mms is not one of the apns"},
        {NODES(NODE(1, ", pools: [10.47.0.0/24]")), "10.47.0.0/24 is not within"},
        {NODES(NODE(1, ", pools: [10.45.0.0/31]")), "too small"},
        {NODES(NODE(1, ", pools: [10.45.0.0/24, 10.45.1.0/24]")), "exactly one part"},
        {NODES(NODE(1, ", role: sgw, pools: [10.45.0.0/24]")), "exactly one part"},
        {NODES(NODE(1, "") NODE(2, "")), "nodes 1 and 2 both serve APN internet"},
        {NODES(NODE(1, ", pools: [10.45.0.0/17]") NODE(2, ", pools: [10.45.1.0/24]")),
         "pools of its own"},
        {NODES(NODE(1, ", apns: [internet]")), "none of the userplanes serves ims"},
        {NODES(NODE(1, ", tacs: [1]")), "S-GW-U for 2"},
        {NODES(NODE(1, ", role: pgw")), "S-GW-U for 1"},
    };

    FOR_EACH (bad, cases) {
        assert_false(config_parse("core.yaml", bad->yaml, &config, &error));
        if (!strstr(error.text, bad->reason))
            fail_msg("'%s' lacks '%s'", error.text, bad->reason);
    }
}
