/* The counters of packets that were not forwarded, once more as one family. */
#include "userplane/drops.h"

#include "common/base/counter.h"
#include "common/metrics/family.h"

COUNTER_FAMILY(dropped_packets, "Packets that were not forwarded, by the counter that says why",
               "reason");

void drops_gather(void *unused)
{
    static const char *const reasons[] = {
        "buffer_discarded",       "buffer_expired",
        "buffer_overflow",        "downlink_dropped_by_rule",
        "downlink_malformed",     "downlink_no_session",
        "fast_failures",          "gtpu_congested",
        "gtpu_malformed",         "gtpu_nested",
        "gtpu_unknown_teid",      "gtpu_unsupported_extension",
        "qos_gate_closed",        "qos_no_quota",
        "qos_over_rate",          "sgi_send_failures",
        "sgi_unusable",           "udp_send_failures",
        "uplink_dropped_by_rule", "uplink_isolated",
        "uplink_malformed",       "uplink_wrong_bearer",
        "uplink_wrong_source",
    };

    (void)unused;
    FOR_EACH (reason, reasons)
        SERIES(dropped_packets, *reason)->value = (int64_t)counter_find(*reason)->value;
}
