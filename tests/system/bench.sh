#!/usr/bin/env bash
# Each benchmark runs, and its figures fit together. How good they are is not a test's business.
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"
isolate "$@"

expect_equal "$("$DUNLIN" bench --list | xargs)" "attach detach service-request failover overload userplane import"
expect 2 '--ues must be a number from 1' "$DUNLIN" bench attach --ues 0
for name in attach detach service-request; do
    "$DUNLIN" bench "$name" --ues 40 --in-flight 8 --enbs 3 --workers 3 --json >result.json
    jq -e '.passed and .ues == 40 and .enbs == 3
        and (.per_second * .seconds | round) == 40
        and (.latency_ms | 0 < .p50 and .p50 <= .p90 and .p90 <= .p99 and .p99 <= .max)
        and .latency_ms.max <= .seconds * 1000 + 0.001
        and (.cpu_us_by_role | all(.frontend, .worker, .userplane, .redis; . > 0))
        and (.cpu_us - (.cpu_us_by_role | add) | fabs) < 0.01
        and has("memory_bytes_per_ue") == (.name == "attach")' result.json || fail "$(<result.json)"
done
"$DUNLIN" bench import --ues 600 --json >result.json
expect_equal "$(jq -c '[.passes[] | .added, .updated]' result.json)" '[600,0,0,600]'
