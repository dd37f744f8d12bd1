#!/usr/bin/env bash
# Each benchmark runs, and its figures fit together. How good they are is not a test's business.
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"
isolate "$@"

expect_equal "$("$DUNLIN" bench --list | xargs)" "attach detach service-request failover overload userplane import cost storms"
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

# A Dunlin stands in for the other vendor's core.
ip address add 10.200.0.2/32 dev lo
write_config 'workers: 1'
start_core
key=000102030405060708090a0b0c0d0e0f
{ echo imsi,k,opc && seq -f "0010100000001%02g,$key,$key" 0 11; } >sims.csv
"$DUNLIN" subscriber import sims.csv >/dev/null
other=(--target 10.200.0.1 --local 10.200.0.2 --imsi 001010000000100 --k "$key" --opc "$key" --ues 12)
expect 2 'needs a --pid' "$DUNLIN" bench cost "${other[@]}"
expect 2 'is no process here' "$DUNLIN" bench cost "${other[@]}" --pid 2147483647
"$DUNLIN" bench cost "${other[@]}" --pid "$(pids_of worker)" --pid "$(pids_of redis)" \
    --store server --seconds 1 --json >result.json
jq -e '(.other.phases.attach.cpu_us_by_role | keys) == ["dunlin", "redis-server"]
    and (.dunlin.phases.attach.cpu_us_by_role | keys) == ["frontend", "redis", "userplane", "worker"]
    and all(.other, .dunlin; [.phases | .lone_attach, .attach, .detach | .ues] == [6, 6, 12]
        and all(.service_request_cpu_us, .lone_attach_ms, .idle_cpu_percent; . > 0))
    and (.ratios.detach_cpu_us - .other.detach_cpu_us / .dunlin.detach_cpu_us | fabs) < 0.001' \
    result.json || fail "$(<result.json)"
stop_core

"$DUNLIN" bench storms --ues 150 --json >result.json
jq -e '[.storms[].storm] == ["calm", "audit", "enb_lost", "all_paged"]
    and (.storms | all(.procedures > 0 and 0 < .mean_us and .mean_us <= .longest_us))' result.json ||
    fail "$(<result.json)"
