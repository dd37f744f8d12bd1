/* Choosing gateways and MMEs from the configured tables. */
#include "support/unit.h"

#include "common/base/text.h"
#include "workers/selection/nodes.h"

#define HOME ((struct plmn){1, 1, 2})
#define ABROAD ((struct plmn){311, 280, 3})
#define AREA(tac) ((struct tai){HOME, tac})
#define assert_order(candidates, expected) assert_string_equal(order_of(candidates).text, expected)

enum { OWN = 1 };

static struct config config;
static struct step step = {.config = &config, .subject = 1001010000000001};

static struct ip_address host(uint8_t number)
{
    return (struct ip_address){IPV4_SIZE, {10, 0, 0, number}};
}

static void begin(void)
{
    config = (struct config){.plmn = HOME, .gtp.address = host(OWN), .apn_count = 1};
    config.apns[0].apn = (struct apn){"internet"};
}

static void add(struct node_table *table, uint8_t number, struct node_config row)
{
    row.address = host(number);
    table->nodes[table->count++] = row;
}

/* The last octets, with 0 for this core. */
static struct label order_of(struct candidates candidates)
{
    struct label label = {""};

    for (size_t i = 0; i < candidates.count; i++)
        text_append(label.text, sizeof label.text, "%u", candidates.addresses[i].octets[3]);
    return label;
}

TEST(with_no_tables_the_core_serves_what_it_runs)
{
    begin();
    assert_order(select_sgws(&step, AREA(1)), "0");
    assert_order(select_pgws(&step, "Internet", HOME), "0");
    assert_order(select_pgws(&step, "ims", HOME), "");
    assert_order(select_pgws(&step, "internet", ABROAD), "");
    assert_order(select_mmes(&step, AREA(1)), "");
    config.functions = FUNCTION_MME;
    assert_order(select_sgws(&step, AREA(1)), "");
    assert_order(select_pgws(&step, "internet", HOME), "");
}

TEST(named_rows_lead_then_general_ones_then_reserves_then_the_core)
{
    struct node_table *sgws = &config.selection.sgws;

    begin();
    add(sgws, 2, (struct node_config){.tac_count = 1, .tacs = {7}});
    add(sgws, 3, (struct node_config){.weight = 60000});
    add(sgws, 4, (struct node_config){.weight = 1, .tac_count = 2, .tacs = {5, 7}});
    assert_order(select_sgws(&step, AREA(7)), "4320");
    assert_order(select_sgws(&step, AREA(1)), "30");
    add(sgws, OWN, (struct node_config){.weight = 1, .tac_count = 1, .tacs = {1}});
    add(sgws, 3, (struct node_config){.weight = 1});
    assert_order(select_sgws(&step, AREA(7)), "432");
    assert_order(select_sgws(&step, AREA(1)), "03");
}

TEST(a_gateway_is_kept_unless_its_rows_say_otherwise)
{
    struct ip_address listed = host(2);
    struct ip_address unlisted = host(9);
    struct ip_address own = {0};

    begin();
    add(&config.selection.sgws, 2, (struct node_config){.tac_count = 1, .tacs = {7}});
    assert_true(sgw_serves(&step, &listed, AREA(7)));
    assert_false(sgw_serves(&step, &listed, AREA(1)));
    assert_true(sgw_serves(&step, &unlisted, AREA(7)) && sgw_serves(&step, &own, AREA(7)));
    add(&config.selection.sgws, OWN, (struct node_config){.tac_count = 1, .tacs = {1}});
    assert_true(sgw_serves(&step, &own, AREA(1)));
    assert_false(sgw_serves(&step, &own, AREA(7)));
}

TEST(a_home_gateway_is_found_by_network_and_apn)
{
    struct node_table *pgws = &config.selection.pgws;

    begin();
    add(pgws, 2, (struct node_config){.weight = 1, .plmn = ABROAD});
    add(pgws, 3, (struct node_config){.weight = 1, .apn_count = 1, .apns = {{"ims"}}});
    assert_order(select_pgws(&step, "internet", ABROAD), "2");
    assert_order(select_pgws(&step, "IMS.mnc001.mcc001.gprs", HOME), "3");
    assert_order(select_pgws(&step, "internet", HOME), "0");
}

TEST(an_mme_is_found_by_area_or_guti_and_is_never_this_one)
{
    struct node_table *mmes = &config.selection.mmes;

    begin();
    add(mmes, OWN, (struct node_config){.weight = 1, .mme_group = 2, .mme_code = 1});
    add(mmes, 2, (struct node_config){.weight = 1, .mme_group = 2, .mme_code = 256});
    add(mmes, 3, (struct node_config){.mme_group = 2, .mme_code = 5, .tac_count = 1, .tacs = {9}});
    assert_order(select_mmes(&step, AREA(1)), "2");
    assert_order(select_old_mme(&step, &(struct guti){HOME, 2, 5, 1}), "32");
    assert_order(select_old_mme(&step, &(struct guti){HOME, 2, 1, 1}), "2");
    assert_order(select_old_mme(&step, &(struct guti){HOME, 3, 5, 1}), "");
}

TEST(subscribers_spread_by_weight_and_stay_when_another_node_goes)
{
    struct node_table *sgws = &config.selection.sgws;
    unsigned firsts[8] = {0};

    begin();
    for (uint8_t number = 2; number <= 6; number++)
        add(sgws, number, (struct node_config){.weight = number == 2 ? 4 : 1});
    for (unsigned i = 0; i < 8000; i++, step.subject++) {
        struct candidates before = select_sgws(&step, AREA(1));
        uint8_t first = before.addresses[0].octets[3];

        assert_int_equal(before.count, MAX_CANDIDATES);
        firsts[first]++;
        sgws->count--;
        assert_int_equal(select_sgws(&step, AREA(1)).addresses[0].octets[3],
                         before.addresses[first == 6].octets[3]);
        sgws->count++;
    }
    assert_in_range(firsts[2], 3800, 4200);
    assert_in_range(firsts[5], 850, 1150);
}
