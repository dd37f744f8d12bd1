#!/usr/bin/env bash
# Metrics and health of every role, the list of targets, and the limits of the HTTP server.
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"
isolate "$@"

get() {
    curl --silent --show-error --noproxy '*' --max-time 30 "$@"
}

# says URL PATTERN: the body and the status code match.
says() {
    # shellcheck disable=SC2053
    [[ $(get --write-out '%{http_code}' "$1") == $2 ]]
}

has_metric() {
    [[ $(get "$1/metrics") =~ $2 ]]
}

lists() {
    [[ $(get "$1/targets" | jq -r '[.[] | .labels.role + (.targets[0] | sub("127.0.0.1"; ""))] | join(" ")') == "$2" ]]
}

frontend=127.0.0.1:9644 userplane=127.0.0.1:9652 worker=127.0.0.1:9656

write_config
start_core
for address in 127.0.0.1:9640 $worker; do
    wait_until lists "$address" \
        'supervisor:9640 frontend:9644 userplane:9652 worker:9656 worker:9657 core:9644'
done
command -v promtool >/dev/null || echo "promtool is not installed, so it does not check the format"
for address in $(status_query '.processes[].metrics // empty'); do
    says "$address/healthz" $'ready\n200' || fail "$address is not healthy"
    get "$address/metrics" >"$address.txt"
    expect 0 '' grep -qE '^process_resident_memory_bytes [1-9][0-9]{6,}$' "$address.txt"
    expect_equal "$(grep -v '^#' "$address.txt" | cut -d ' ' -f 1 | sort | uniq -d)" ''
    ! command -v promtool >/dev/null || promtool check metrics <"$address.txt"
done
expect 0 "^$frontend.txt$" grep -l '^dunlin_s1_pdus_received_total 0$' -- *.txt
expect 0 "^$userplane.txt$" grep -l '^dunlin_userplane_sessions 0$' -- *.txt
expect 0 '' grep -qx 'dunlin_frontend_workers 2' $frontend.txt

echo "Health gives the reason, and a replacement keeps the port"
pid=$(pids_of userplane)
kill -STOP "$pid"
wait_until says $frontend/healthz $'the user plane does not answer\n503'
kill -KILL "$pid"
wait_until says $userplane/healthz $'ready\n200'
wait_until has_metric 127.0.0.1:9640 'dunlin_children_restarted_total 1'

echo "Requests and connections are bounded"
says $userplane/metrics/core '*404' || fail "a user plane speaks for the core"
expect 0 '^(400|413)$' get -o /dev/null -w '%{http_code}' -H "Filler: $(printf %09000d 0)" $worker/metrics
expect 0 '^(405|413|501)$' get -o /dev/null -w '%{http_code}' --data x $worker/metrics
exec {oldest}<>/dev/tcp/127.0.0.1/9656
for _ in {1..40}; do
    exec {newest}<>/dev/tcp/127.0.0.1/9656
done
says $worker/healthz '*200' || fail "idle connections keep others out"
expect 0 '^$' timeout 60 cat <&"$oldest"
expect 0 '^$' timeout 60 cat <&"$newest"
stop_core

echo "Another address, and none"
write_config 'metrics: 10.200.0.1:7000'
start_core
says 10.200.0.1:7004/healthz '*200' || fail "the frontend is not at the configured address"
stop_core
write_config 'metrics: off' 'api: {listen: off}'
start_core
expect_equal "$(ss -Hltn)" ''
stop_core
write_config 'metrics: 127.0.0.1:65500'
expect 1 'metrics' "$DUNLIN" up --check --config core.yaml
