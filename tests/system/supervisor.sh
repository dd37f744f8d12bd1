#!/usr/bin/env bash
# `dunlin up` and `status`: starting, replacing, stopping, and failing to start.
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"
isolate "$@"

key=465b5ce8b199b49faa5f0a2ee238a6bc

is_replaced() {
    all_ready && pids_of "$1" | grep -qvx "$2" && ! pids_of "$1" | grep -qx "$2"
}

write_config 'workers: 3'
start_core
expect_equal "$(status_query '[.processes[].role] | join(" ")')" \
    'supervisor redis frontend worker worker worker userplane api'
expect_equal "$(status_query 'all(.processes[]; .counters | type == "object")')" true
expect 0 'The core is ready' "$DUNLIN" status
expect 0 '^\{"enbs": \[\], ' "$DUNLIN" enb list --json
expect 1 'no frontend has eNodeB 7' "$DUNLIN" enb reset 7
expect 1 'already running' "$DUNLIN" up --config core.yaml
expect_equal "$(stat -c %a "$DUNLIN_DIR")" 700
expect_equal "$(ss -Hltn 'not src 127.0.0.1')" ''

echo "Every child is replaced, whatever has become of the file"
mv core.yaml good.yaml
echo 'plmn: [' >core.yaml
expect 0 Added "$DUNLIN" subscriber add 001010000000001 --k $key --opc $key
for role in redis frontend worker userplane; do
    pid=$(pids_of $role | sed -n 1p)
    kill -KILL "$pid"
    wait_until is_replaced $role "$pid"
done
expect 0 001010000000001 "$DUNLIN" subscriber list
expect_equal "$(status_query '[.processes[].restarts] | add')" 4
expect_equal "$(grep -c 'the core is ready' core.log)" 1
mv good.yaml core.yaml

echo "A frozen process does not hang status"
pid=$(pids_of frontend)
kill -STOP "$pid"
expect 1 'frontend +[0-9]+ +no .*does not answer' "$DUNLIN" status
kill -CONT "$pid"
wait_until all_ready

echo "A second core finds its ports taken"
DUNLIN_DIR=$WORK/second expect 1 'the core cannot start' "$DUNLIN" up --config core.yaml
wait_until all_ready

echo "Children die with the supervisor, and the next one takes over"
mapfile -t pids < <(status_query '.processes[].pid')
kill -KILL "$CORE_PID"
wait "$CORE_PID" 2>/dev/null || true
start_core
for pid in "${pids[@]}"; do
    wait_until is_gone "$pid"
done
expect 0 001010000000001 "$DUNLIN" subscriber list

echo "SIGTERM stops everything"
mapfile -t pids < <(status_query '.processes[].pid')
stop_core
for pid in "${pids[@]}"; do
    is_gone "$pid" || fail "$pid outlived the supervisor"
done
expect_equal "$(status_query '.processes | length')" 0
expect 1 'no core is running' "$DUNLIN" subscriber list

echo "An address that is not on this host ends up"
sed -i s/10.200.0.1/10.200.0.9/ core.yaml
expect 1 '10\.200\.0\.9.*the core cannot start' "$DUNLIN" up --config core.yaml
