#!/usr/bin/env bash
# Nodes that join and leave one core. Each machine is a network namespace with a state directory:
#
#     a 10.201.0.1 (dunlin up, with Redis) ─┬─ b 10.201.0.2
#                                           └─ c 10.201.0.3
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"
isolate "$@"

key=465b5ce8b199b49faa5f0a2ee238a6bc
secret=correct-horse-battery-staple
password='a "quoted" \ password'
declare -A holder

has_own_network() {
    [[ $(readlink "/proc/$1/ns/net") != $(readlink /proc/$$/ns/net) ]]
}

add_machine() {
    unshare --net sleep infinity &
    holder[$1]=$!
    wait_until has_own_network $!
    ip link add "to-$1" master lan up type veth peer name eth0 netns $!
    nsenter -t $! -n sh -c "ip link set lo up; ip address add $2/24 dev eth0; ip link set eth0 up"
}

# on MACHINE WORD...: runs dunlin there, with $CONFIG or else the shared file.
on() {
    (become "$@")
}

become() {
    DUNLIN_DIR=${STATE:-$WORK/$1} exec nsenter -t "${holder[$1]}" -n "$DUNLIN" "${@:2}" \
        --config "${CONFIG:-$WORK/core.yaml}"
}

# The same in the background, as $STARTED.
start_on() {
    become "$@" >>"$WORK/$1.log" 2>&1 &
    STARTED=$!
}

# start_frontend MACHINE HOST_NUMBER CODE
start_frontend() {
    start_on "$1" frontend --mme-code "$3" --address "10.201.0.$2" --pfcp-address "10.201.0.$2" \
        --bus "10.201.0.$2:7400"
}

stop() {
    kill -TERM "$1"
    wait "$1" || fail "line ${BASH_LINENO[0]}: exited with status $?"
}

mme_query() {
    "$DUNLIN" mme list --json | jq -r ".mmes | $1"
}

mmes_are() {
    [[ $(mme_query "map($1) | join(\" \")") == "$2" ]]
}

lists() {
    [[ $(curl --silent --noproxy '*' "$1/targets" |
        jq -r 'map("\(.labels.role) \(.targets[0] | ltrimstr("10.201.0."))") | sort | join(" ")') == "$2" ]]
}

chores_are_shared() {
    [[ $(mme_query 'map(.polled_shards) | add == 256 and all(. > 0)') == true ]]
}

# Which worker has a shard is a matter of chance, so each round takes other IMSIs.
attach_through_b() {
    local round
    for round in {1..40}; do
        expect 0 'attach passed' "$DUNLIN" sim attach --target
        if on b status --json | jq -e 'any(.processes[]; .counters.worker_events > 0)' >/dev/null; then
            return
        fi
        on b subscriber add "0010199$(printf %08d "$round")" --k $key --opc $key >/dev/null || true
    done
    fail "the worker on b has served nobody"
}

# certify NAME AUTHORITY: makes NAME.pem and NAME.key. An authority signs itself.
certify() {
    local signer=()
    [[ $1 == "$2" ]] || signer=(-CA "$2.pem" -CAkey "$2.key" -addext basicConstraints=CA:FALSE)
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj "/CN=$1" \
        -keyout "$1.key" -out "$1.pem" "${signer[@]}" 2>/dev/null
}

write_shared_config() {
    write_config 'workers: 1' 'redis: 10.201.0.1:6379' 'serve_redis: true' \
        "redis_password: '$password'" "secret_file: $WORK/secret" 'bus: 10.201.0.1:7400' \
        'frontend_pfcp_address: 10.201.0.1' 'userplane_pfcp_address: 10.201.0.10' \
        'pfcp_peers: 10.201.0.0/29' 'metrics: 0.0.0.0:9640' "$@"
}

ip link add lan up type bridge
ip address add 10.201.0.1/24 dev lan
ip address add 10.201.0.10/24 dev lan
add_machine b 10.201.0.2
add_machine c 10.201.0.3
echo $secret >secret

echo "Nothing is exposed without a secret"
write_config 'bus: 10.201.0.1:7400'
expect 1 'core.yaml:6: bus: .*beyond loopback.*secret' "$DUNLIN" up --config core.yaml
write_config 'redis: 10.201.0.1:6379' 'serve_redis: true' 'redis_password: x'
expect 1 'serve_redis: .*beyond loopback.*secret' "$DUNLIN" up --config core.yaml
write_config
expect 1 '--bus: .*beyond loopback.*secret' on b frontend --bus 10.201.0.2:7400

echo "Machines join, and take the core's secrets"
write_shared_config
start_core
expect 0 NOAUTH redis-cli -h 10.201.0.1 ping
start_on b worker
worker_b=$STARTED
start_frontend b 2 2
frontend_b=$STARTED
wait_until mmes_are '"\(.mme_code):\(.ready):\(.workers)"' '1:true:2 2:true:2'
wait_until chores_are_shared
cmp "$DUNLIN_DIR/secrets" b/secrets
expect_equal "$(status_query '[.members[].role] | join(" ")')" 'frontend worker'
expect 0 true status_query 'all(.processes[], .members[]; .load.cpu_seconds > 0 and .load.memory_bytes > 0)'

echo "Every process lists the whole core for Prometheus"
for address in 10.201.0.1:9640 10.201.0.2:9656; do
    wait_until lists $address 'core 1:9644 frontend 1:9644 frontend 2:9644 supervisor 1:9640 userplane 1:9652 worker 1:9656 worker 2:9656'
done

echo "A machine that runs nothing can operate the core"
expect 0 'On other machines.*The core is ready' on c status
expect 0 Added on c subscriber add 001010000000001 --k $key --opc $key
expect 0 $key "$DUNLIN" subscriber export --keys
expect 0 'Changed MME 2' on c mme set 2 --weight 7
wait_until mmes_are .weight '255 7'

echo "The other machine's worker serves a UE"
attach_through_b

echo "The wrong secret, other secrets and a code that is in use are refused"
sed "s/^secret_file.*/secret: not-$secret/" core.yaml >wrong.yaml
CONFIG=wrong.yaml STATE=$WORK/new expect 1 'wrong secret' on c worker
CONFIG=wrong.yaml expect 1 'wrong secret' on c worker
[[ ! -e new/secrets ]] || fail "a node that was refused has made secrets"
head -c 56 /dev/urandom >new/secrets
STATE=$WORK/new expect 1 'differs from the secrets of the core' on c worker
STATE=$WORK/new expect 1 'differs' on c subscriber add 001010000000002 --k $key --opc $key
expect 1 'MME code 2 is in use by frontend' on c frontend --mme-code 2
expect 1 'MME code 2 is in use by another' on b frontend --mme-code 2

echo "A silent frontend is evicted, and exits when it finds that out"
first=$(mme_query '.[1].incarnation')
kill -STOP "$frontend_b"
wait_until mmes_are '"\(.state):\(.polled_shards)"' 'live:256 gone:null'
kill -CONT "$frontend_b"
! wait "$frontend_b" || fail "an evicted frontend exited with status 0"
grep -q 'has evicted this frontend' b.log

echo "Its code moves to another machine, with a later incarnation and the same orders"
start_frontend c 3 2
frontend_c=$STARTED
wait_until mmes_are '"\(.weight):\(.ready):\(.workers)"' '255:true:2 7:true:2'
(($(mme_query '.[1].incarnation') > first)) || fail "the incarnation has not grown"

echo "After a wipe all register again, and put the secrets back"
REDISCLI_AUTH=$password expect 0 OK redis-cli -h 10.201.0.1 flushall
STATE=$WORK/late start_on c worker
wait_until mmes_are '"\(.state):\(.workers)"' 'live:3 live:3'
cmp "$DUNLIN_DIR/secrets" late/secrets

echo "Those that are stopped leave at once"
stop "$STARTED"
stop "$worker_b"
stop "$frontend_c"
expect_equal "$(mme_query '.[1].state')" gone
expect_equal "$(status_query '.members | length')" 0
stop_core

echo "With TLS, only a certificate of the core's authority will do"
certify ca ca
certify node ca
certify rogue rogue
write_shared_config "bus_tls: {certificate: $WORK/node.pem, key: $WORK/node.key, ca: $WORK/ca.pem}"
sed 's/node\./rogue./g' core.yaml >rogue.yaml
sed 's/ca\.pem/rogue.pem/' core.yaml >wary.yaml
sed 's/node\.key/secret/' core.yaml >broken.yaml
grep -v bus_tls core.yaml >plain.yaml
CONFIG=broken.yaml expect 1 'bus_tls: .*not a certificate and its key' on c worker
start_core
strangers=()
for file in rogue.yaml wary.yaml plain.yaml; do
    CONFIG=$file start_on c worker
    strangers+=("$STARTED")
done
wait_until grep -q 'it uses TLS, and this node has no bus_tls' c.log
start_on b worker
wait_until mmes_are .workers '2 '
attach_through_b
expect_equal "$(mme_query '.[0].bus')" tls+tcp://10.201.0.1:7400
expect_equal "$(status_query '[.members[].frontends] | sort | join(" ")')" '0 0 0 1'
for pid in "$STARTED" "${strangers[@]}"; do
    stop "$pid"
done
stop_core
if grep -E "Sanitizer|runtime error|$secret" ./*.log; then
    fail "a log shows a fault, or the secret"
fi
