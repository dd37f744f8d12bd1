#include "support/unit.h"

#include "store/pools.h"
#include "support/store_rig.h"

enum { DEADLINE = 1000 };
static const imsi_t ann = 1001010000000001, bob = 1001010000000002;
static struct store_rig rig;

static void keep_lease(void *kept, enum store_status status, const struct lease *lease)
{
    assert_int_equal(status, STORE_OK);
    *(struct lease *)kept = *lease;
}

static struct lease take(const char *pool, uint8_t length, const char *wanted, imsi_t owner)
{
    static uint64_t token;
    struct lease_request request = {.length = length};
    struct lease lease = {0};

    assert_true(ip_prefix_parse(pool, &request.pool));
    assert_true(!wanted || ip_parse(wanted, &request.wanted));
    store_lease(rig.store, &request, owner, ++token, DEADLINE, keep_lease, &lease);
    store_rig_settle(&rig);
    return lease;
}

static void assert_share(struct lease lease, const char *expected)
{
    struct label text = ip_prefix_text(&lease.prefix);

    assert_string_equal(lease.token ? text.text : "none", expected);
}

static void keep_doubt(void *kept, enum store_status status, const struct doubt *doubts,
                       size_t count)
{
    assert_int_equal(status, STORE_OK);
    if (count)
        *(struct doubt *)kept = doubts[0];
}

static struct doubt first_overdue(uint64_t now_ms)
{
    struct doubt doubt = {0};

    store_overdue_doubts(rig.store, now_ms, keep_doubt, &doubt);
    store_rig_settle(&rig);
    return doubt;
}

TEST(a_slash_24_gives_253_addresses_and_takes_them_back)
{
    struct lease leases[253];

    store_rig_open(&rig);
    for (size_t i = 0; i < ARRAY_SIZE(leases); i++) {
        leases[i] = take("10.45.7.0/24", 32, NULL, ann);
        assert_int_equal(leases[i].prefix.address.octets[3], i + 2);
    }
    assert_share(take("10.45.7.0/24", 32, NULL, ann), "none");
    store_release(rig.store, &leases[9]);
    store_release(rig.store, &leases[3]);
    leases[9] = take("10.45.7.0/24", 32, NULL, bob);
    leases[3] = take("10.45.7.0/24", 32, NULL, bob);
    assert_share(leases[9], "10.45.7.11/32");
    assert_share(leases[3], "10.45.7.5/32");
    assert_int_equal(store_rig_census(&rig).leases, 253);
    FOR_EACH (lease, leases)
        store_release(rig.store, lease);
    assert_int_equal(store_rig_leftovers(&rig), 0);
    test_redis_command(&rig.redis, "SETBIT b:{pool}:0a000000/32 5 1");
    assert_int_equal(store_rig_leftovers(&rig), 1);
    store_rig_close(&rig);
}

TEST(pools_of_any_size_and_pools_that_overlap)
{
    store_rig_open(&rig);
    assert_share(take("10.0.0.0/31", 32, NULL, ann), "none");
    assert_share(take("10.0.0.0/32", 32, NULL, ann), "none");
    assert_share(take("10.0.0.0/30", 32, NULL, ann), "10.0.0.2/32");
    assert_share(take("10.0.0.0/30", 32, NULL, ann), "none");
    assert_share(take("10.0.0.0/7", 32, NULL, ann), "10.0.0.3/32");
    assert_share(take("10.0.0.0/16", 32, NULL, ann), "10.0.0.4/32");
    assert_share(take("2001:db8::/32", 64, NULL, ann), "2001:db8:0:1::/64");
    assert_share(take("2001:db8::/48", 64, NULL, ann), "2001:db8:0:2::/64");
    assert_share(take("2001:db9::/55", 56, NULL, ann), "2001:db9:0:100::/56");
    assert_share(take("2001:db9::/55", 56, NULL, ann), "none");
    store_rig_close(&rig);
}

TEST(a_doubt_lasts_until_it_is_settled)
{
    store_rig_open(&rig);

    struct lease lease = take("2001:db8::/48", 64, NULL, ann);
    struct doubt first = first_overdue(DEADLINE);
    struct doubt second = {lease, ann, DEADLINE + 1};

    assert_share(first_overdue(DEADLINE - 1).lease, "none");
    assert_share(first.lease, "2001:db8:0:1::/64");
    assert_true(first.owner == ann && first.lease.token == lease.token);
    store_doubt(rig.store, &second, NULL, NULL);
    store_confirm(rig.store, &second);
    assert_int_equal(first_overdue(UINT32_MAX).deadline_ms, DEADLINE);
    store_confirm(rig.store, &first);
    second.lease.token++;
    store_doubt(rig.store, &second, NULL, NULL);
    store_release(rig.store, &second.lease);
    assert_int_equal(store_rig_census(&rig).doubts, 0);
    assert_int_equal(store_rig_census(&rig).leases, 1);
    store_rig_close(&rig);
}

TEST(a_static_address_is_its_owners_alone)
{
    const char *pool = "10.45.0.0/29";
    struct ip_prefix share;
    imsi_t holder;

    store_rig_open(&rig);
    ip_prefix_parse("10.45.0.2/32", &share);
    assert_int_equal(subscribers_reserve(rig.subscribers, &share, ann, &holder), OUTCOME_DONE);
    assert_int_equal(subscribers_reserve(rig.subscribers, &share, ann, &holder), OUTCOME_DONE);
    assert_int_equal(subscribers_unreserve(rig.subscribers, &share, bob, &holder), OUTCOME_HELD);
    assert_int_equal(holder, ann);
    assert_share(take(pool, 32, "10.45.0.2", bob), "none");
    assert_share(take(pool, 32, "10.45.0.1", bob), "none");
    assert_share(take(pool, 32, "10.45.0.7", bob), "none");
    assert_share(take(pool, 32, "10.46.0.3", bob), "none");

    struct lease old = take(pool, 32, "10.45.0.2", ann);
    struct lease new = take(pool, 32, "10.45.0.2", ann);

    assert_share(new, "10.45.0.2/32");
    store_release(rig.store, &old);
    assert_int_equal(store_rig_census(&rig).leases, 1);
    store_release(rig.store, &new);
    assert_int_equal(store_rig_leftovers(&rig), 0);
    assert_share(take("10.45.0.0/30", 32, NULL, bob), "none");
    assert_int_equal(subscribers_unreserve(rig.subscribers, &share, ann, &holder), OUTCOME_DONE);
    assert_share(take("10.45.0.0/30", 32, NULL, bob), "10.45.0.2/32");
    assert_int_equal(subscribers_reserve(rig.subscribers, &share, ann, &holder), OUTCOME_HELD);
    assert_int_equal(holder, bob);
    store_rig_close(&rig);
}
