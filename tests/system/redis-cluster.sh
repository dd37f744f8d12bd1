#!/usr/bin/env bash
# A whole core on a Redis Cluster that redis-cli makes and reshards, and whose primary is killed.
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"
isolate "$@"

export REDISCLI_AUTH=sesame
ports=(7000 7001 7002 7003 7004 7005)
declare -A pids

for port in "${ports[@]}"; do
    mkdir "$port"
    redis-server --bind 127.0.0.1 --port "$port" --dir "$port" --save '' --logfile redis.log \
        --requirepass sesame --masterauth sesame --cluster-enabled yes \
        --cluster-node-timeout 3000 --cluster-require-full-coverage no \
        --cluster-replica-validity-factor 0 --repl-diskless-sync-delay 0 &
    pids[$port]=$!
    wait_until redis-cli -p "$port" ping
done
redis-cli --cluster create "${ports[@]/#/127.0.0.1:}" --cluster-replicas 1 --cluster-yes >create.log

is_followed() {
    [[ $(redis-cli -p "$1" info replication) == *state=online* &&
        $(redis-cli -p "$1" cluster info) == *cluster_state:ok* &&
        $(redis-cli -p "$1" cluster nodes | grep -c slave) == 3 ]]
}

audits() {
    status_query '[.processes[].counters.store_audits // 0] | add'
}

has_audited_since() {
    (($(audits) > $1))
}

# In the eyes of every node that is left.
has_failed_over() {
    for port in "${ports[@]}"; do
        [[ $port == "$1" ]] ||
            [[ $(redis-cli -p "$port" cluster info) == *cluster_state:ok* &&
                $(redis-cli -p "$port" cluster nodes | grep -cE 'master .* connected [0-9]') == 3 &&
                $(redis-cli -p "$port" cluster nodes | grep -c slave) == 2 ]] || return 1
    done
}

# Leases are released just after the commit that drops them.
is_empty() {
    "$DUNLIN" status --census --json >census.log 2>&1 && grep -q '"leftovers": 0' census.log
}

for port in 7000 7001 7002; do
    wait_until is_followed "$port"
done
write_config 'redis: [127.0.0.1:7000, 127.0.0.1:7001, 127.0.0.1:7002]' 'redis_password: sesame'
start_core
wait_until has_audited_since 0

echo "while slots move"
redis-cli --cluster reshard 127.0.0.1:7000 --cluster-from "$(redis-cli -p 7000 cluster myid)" \
    --cluster-to "$(redis-cli -p 7001 cluster myid)" --cluster-slots 500 --cluster-yes >reshard.log &
resharding=$!
expect 0 'core CPU' "$DUNLIN" bench attach --target --ues 500
wait "$resharding"

echo "after the primary of the pools is killed"
before=$(audits)
for port in 7000 7001 7002; do
    if [[ $(redis-cli -p "$port" exists 'e:{pool}') == 1 ]]; then
        victim=$port
    fi
done
kill -KILL "${pids[$victim]}"
wait "${pids[$victim]}" 2>/dev/null || true
wait_until has_failed_over "$victim"
wait_until has_audited_since "$before"
wait_until all_ready
expect 0 'attach passed' "$DUNLIN" sim attach --target
wait_until is_empty

echo "a backup comes back"
key=465b5ce8b199b49faa5f0a2ee238a6bc
{ echo imsi,k,opc && seq -f "00101%010g,$key,$key" 300; } | "$DUNLIN" subscriber import -
"$DUNLIN" subscriber set 001010000000007 --apn internet,ipv4=10.45.200.7
"$DUNLIN" backup saved
"$DUNLIN" subscriber remove 001010000000007
expect 0 '1 new, 299 updated' "$DUNLIN" restore saved
expect 0 "$key,$key,.*ipv4=10.45.200.7" "$DUNLIN" subscriber export --keys
stop_core
if grep sesame core.log census.log; then
    fail "the password is shown"
fi
