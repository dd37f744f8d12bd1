/* Past the limits of docs/limits.md on what one UE may ask for and hold. */
#include "support/world_scenes.h"

#include <netinet/in.h>

static struct packet_filter new_filter(uint8_t id)
{
    static uint16_t port = 1000;

    port++;
    return (struct packet_filter){.id = id,
                                  .direction = FILTER_BOTH_WAYS,
                                  .precedence = (uint8_t)port,
                                  .protocol = IPPROTO_UDP,
                                  .remote_ports = {port, port}};
}

/* Returns whether it is granted. Each QCI is one rule. */
static bool ask_for(struct radio_ue *ue, const char *apn, uint8_t qci, uint8_t filters)
{
    struct tft flows = {.operation = TFT_CREATE, .count = filters};
    struct bearer_qos qos = {.qci = qci};
    uint32_t rejects = ue->count.esm_rejects;

    if (qci <= 4)
        qos.guaranteed = qos.maximum = (struct bit_rates){64000, 64000};
    for (uint8_t i = 0; i < filters; i++)
        flows.filters[i] = new_filter(i);
    assert_true(ue_allocate_resources(ue, ue_pdn(ue, apn)->ebi, &flows, &qos));
    rest();
    return ue->count.esm_rejects == rejects;
}

/* Its own rules share the bearer of QCI 6. On `ims` it has one rule, and two bearers. */
static struct radio_ue *ue_with_rules(uint8_t rules, uint8_t filters_each)
{
    struct subscription subscription = {.apns = {{.apn = {"internet"}}, {.apn = {"ims"}}}};
    struct radio_ue *ue = detached_ue();

    for (uint8_t i = 0; i < rules; i++) {
        struct pcc_rule rule = {
            {(char)('a' + i)}, 10 + i, world.config.apns[0].qos, .filter_count = filters_each};

        rule.qos.qci = 6;
        for (uint8_t id = 0; id < filters_each; id++)
            rule.filters[id] = new_filter(id);
        subscription.rules[i] = (struct subscriber_rule){{"internet"}, .rule = rule};
    }
    world.config.apns[0].ue_requested_gbr = world.config.apns[1].ue_requested_gbr = 64000;
    world_provision(ue, &subscription);
    ue_attach(ue);
    rest();
    ue_connect_pdn(ue, &(struct pdn_options){.apn = "ims"});
    rest();
    return ue;
}

TEST(filters_are_bounded_in_a_rule_a_bearer_and_a_session)
{
    struct radio_ue *ue = ue_with_rules(3, 4);

    assert_false(ask_for(ue, "internet", 7, MAX_RULE_FILTERS + 1));
    assert_false(ask_for(ue, "internet", 6, 3));
    assert_true(ask_for(ue, "internet", 6, 2));
    assert_true(ask_for(ue, "internet", 7, 4) && ask_for(ue, "internet", 8, 4));
    assert_false(ask_for(ue, "internet", 1, 3));
    assert_true(ask_for(ue, "internet", 1, 2));
    assert_well(ue);
}

TEST(a_rule_too_many_is_rejected)
{
    static const uint8_t qcis[MAX_RULES - MAX_SUBSCRIBER_RULES - 2] = {1, 2, 3, 4, 6, 7};
    struct radio_ue *ue = ue_with_rules(MAX_SUBSCRIBER_RULES, 1);

    FOR_EACH (qci, qcis)
        assert_true(ask_for(ue, "internet", *qci, 1));
    assert_true(ask_for(ue, "ims", 6, 1));
    assert_true(ue_bearer_count(ue) < MAX_BEARERS);
    assert_false(ask_for(ue, "internet", 8, 1));
    assert_well(ue);
}

TEST(a_bearer_too_many_is_rejected)
{
    static const uint8_t qcis[] = {1, 2, 3, 4, 6, 7, 8};
    struct radio_ue *ue = ue_with_rules(0, 0);

    FOR_EACH (qci, qcis)
        assert_true(ask_for(ue, "internet", *qci, 1));
    assert_true(ask_for(ue, "ims", 6, 1));
    assert_int_equal(ue_bearer_count(ue), MAX_BEARERS);
    assert_false(ask_for(ue, "ims", 7, 1));
    assert_well(ue);
}

TEST(ues_that_never_authenticate_are_released_and_leave_nothing)
{
    enum { UES = 20 };

    world_open(1, "");
    for (imsi_t imsi = FIRST_IMSI; imsi < FIRST_IMSI + UES; imsi++) {
        struct radio_ue *ue = world_add_ue(imsi);

        ue->settings.retries = false;
        ue_attach(ue);
        ue_ignore(ue, EMM_AUTHENTICATION_REQUEST, UINT8_MAX);
    }
    world_run(1000);
    assert_int_equal(world_census().records, UES);
    for (size_t i = 0; i < UES; i++)
        assert_non_null(world.radio->ues[i]->connection);
    world_run(30000);
    assert_int_equal(world_census().records, 0);
    for (size_t i = 0; i < UES; i++)
        assert_null(world.radio->ues[i]->connection);
}
