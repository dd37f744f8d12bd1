#!/usr/bin/env bash
# A real Prometheus, with the files of ops/monitoring, watches a core through a drill.
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"
shipped=$(realpath "$(dirname "$0")/../../ops/monitoring")
isolate "$@"
command -v prometheus >/dev/null || skip "Prometheus is not installed"

get() {
    curl --silent --show-error --fail --noproxy '*' --max-time 30 "$@"
}

query() {
    get 127.0.0.1:9090/api/v1/query --data-urlencode "query=$1"
}

value_of() {
    query "$1" | jq -r '[.data.result[].value[1]] | join(" ")'
}

is() {
    [[ $(value_of "$1") == "$2" ]] || {
        echo "$1 is '$(value_of "$1")', and not '$2'" >last-query.log
        false
    }
}

has_data() {
    [[ $(value_of "$1") =~ [0-9] ]]
}

# matches PROCEDURE FIGURE: the core has counted what the simulator has.
matches() {
    local count
    count=$(jq ".$2" drill.json)
    ((count > 0)) || fail "the drill had no $2"
    wait_until is "sum(dunlin_procedure_successes_total{procedure=~\"$1\"})" "$count"
    wait_until is "sum(dunlin_procedure_attempts_total{procedure=~\"$1\"})" "$count"
}

sed 's/interval: 15s/interval: 1s/' "$shipped/prometheus.yml" >prometheus.yml
cp "$shipped/alerts.yml" .
write_config '  - {name: ims, ipv4: 10.46.0.0/24, ipv6: "fd00:46::/56"}' \
    'overload: {start_delay: 4s, outage_grace: 10s}'
prometheus --config.file=prometheus.yml --storage.tsdb.path=series \
    --web.listen-address=127.0.0.1:9090 --log.level=warn 2>prometheus.log &
start_core

echo "Each alert fires when it should, and only then"
promtool test rules "$shipped/alerts-test.yml"
while read -r alert; do
    expect 0 '' grep -q "{alertname: $alert, eval_time: [0-9]*m}" "$shipped/alerts-test.yml"
    expect 0 '' grep -q -- "- alertname: $alert$" "$shipped/alerts-test.yml"
done < <(sed -n 's/.*- alert: //p' alerts.yml)

echo "Prometheus finds five processes and the core"
wait_until is 'sum(up)' 6
wait_until is 'sort(dunlin_pool_addresses)' '253 255 65533'

echo "Its counts are the simulator's, though workers are killed"
"$DUNLIN" drill worker-kill --target --ues 24 --seconds 1 --json >drill.json
matches attach attaches
matches authentication authentications
matches detach detaches
matches service_request service_requests
matches tau tracking_area_updates
matches 'x2_handover|s1_handover' handovers
wait_until is 'sum({__name__=~"dunlin_(ues|apn_sessions|apn_bearers|pool_used_addresses)"})' 0
wait_until has_data 'dunlin_children_restarted_total >= 8'

echo "A refused attach and a dropped packet show"
ip address add 10.200.0.2/32 dev lo
key=000102030405060708090a0b0c0d0e0f
expect 1 'rejected with cause #8' "$DUNLIN" bench attach --target 10.200.0.1 --local 10.200.0.2 \
    --imsi 001010000000404 --k $key --opc $key --ues 1
wait_until is 'sum(dunlin_procedure_failures_total{procedure="attach"})' 1
echo >/dev/udp/10.45.9.9/9
wait_until has_data 'dunlin_dropped_packets_total{reason="downlink_no_session"} > 0'

echo "With UEs on it, every panel of the dashboard has data"
"$DUNLIN" drill worker-kill --target --ues 24 --seconds 600 >busy.log &
busy=$!
wait_until has_data 'dunlin_ues{state="connected"} > 0 and on () dunlin_apn_sessions >= 16'
wait_until has_data 'sum(dunlin_enb_up) >= 2'
kill -KILL $busy
# shellcheck disable=SC2016
jq -r '.panels[].targets[]?.expr | gsub("\\$__(rate_interval|range)"; "30m")' \
    "$shipped/dashboard.json" >queries
(($(wc -l <queries) > 30)) || fail "the dashboard has too few queries"
while read -r expression; do
    wait_until has_data "$expression"
done <queries

echo "Its gauges and the load in the status are what the store holds"
agrees_with_store() {
    local leases registered
    leases=$("$DUNLIN" status --census --json | jq .census.leases)
    registered=$(status_query '[.processes[].load | .connected + .idle] | add')
    ((registered >= 16)) && is 'sum(dunlin_ues{state=~"connected|idle"})' "$registered" &&
        is 'sum(dunlin_pool_used_addresses)' "$leases" && is 'sum(dunlin_apn_sessions)' "$leases"
}
wait_until agrees_with_store
expect 0 true status_query '[.processes[].load.uplink_bytes] | add > 0'

echo "Every metric that an alert names exists, and every page is clean"
get 127.0.0.1:9090/api/v1/rules | jq -r '.data.groups[].rules[].query' >rules
expect_equal "$(wc -l <rules)" "$(grep -c -- '- alert:' alerts.yml)"
while read -r name; do
    wait_until has_data "last_over_time(${name}[30m])"
done < <(grep -oE '\b(dunlin|process)_[a-z_]+' rules | sort -u)
wait_until all_ready
for page in $(status_query '.processes[].metrics // empty | . + "/metrics"') 127.0.0.1:9644/metrics/core; do
    get "$page" | promtool check metrics
done
stop_core
