#!/usr/bin/env bash
# `dunlin audit` is clean under load, and names each kind of damage that is done to the store.
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"
isolate "$@"

store() {
    redis-cli -s "$DUNLIN_DIR/redis.sock" "$@"
}

has_records() {
    (($(store keys 'r:*' | wc -l) >= $1))
}

six_are() {
    [[ $("$DUNLIN" ue list --json | jq -r '.ues[] | select(.addresses[0]) | .state' | grep -c "$1") == 6 ]]
}

has_finding() {
    jq -e --arg kind "$1" --arg imsi "$2" --arg pattern "$3" \
        'any(.findings[]; .kind == $kind and (.imsi // "") == $imsi and (.text | test($pattern)))' \
        <<<"$OUTPUT" >/dev/null || fail "no $1 for '$2' with /$3/ in $OUTPUT"
}

write_config 'log_level: warning'
start_core
key=465b5ce8b199b49faa5f0a2ee238a6bc
"$DUNLIN" subscriber add 001019999999991 --k $key --opc $key --apn internet,ipv4=10.45.200.9
"$DUNLIN" subscriber add 001019999999992 --k $key --opc $key
expect 0 'Subscribers: 2 .*clean' "$DUNLIN" audit

echo "under load"
"$DUNLIN" bench attach --target --ues 500 >bench.log &
load=$!
wait_until has_records 2
expect 0 'clean' "$DUNLIN" audit
wait "$load"

echo "with six idle UEs"
{
    echo imsi,k,opc
    printf "%s,$key,$key\n" 00101000000010{1..6}
} | "$DUNLIN" subscriber import -
ip address add 10.200.0.2/32 dev lo
# It goes on with IMSIs that are refused, and so does not get to detaching the six.
"$DUNLIN" bench attach --target 10.200.0.1 --local 10.200.0.2 --imsi 001010000000101 --k $key \
    --opc $key --ues 200000 --in-flight 1 --enbs 1 >crowd.log 2>&1 &
crowd=$!
wait_until six_are connected
kill -KILL "$crowd"
kill -KILL "$(pids_of frontend)"
wait_until six_are idle
wait_until all_ready
expect 0 '"clean": true.*"addresses": 6' "$DUNLIN" audit --json

echo "after damage"
record_of() {
    store keys "r:*$1"
}
# The name of a key of the same shard as the record.
beside() {
    record_of "$2" | sed -E "s/^r(:\{..\}).*/$1\1/"
}
workers=$(pids_of worker)
# shellcheck disable=SC2086 # so that nothing is mended before it is seen
kill -STOP $workers
address=$("$DUNLIN" ue show 001010000000101 --json | jq -r '.addresses[0]')
IFS=. read -r _ second third fourth <<<"$address"
store hdel "$(store keys 'l:{pool}:*')" $((second << 16 | third << 8 | fourth))
store del "$(store keys 'v:{pool}:*')"
store zadd "$(beside t 001010000000103)" 1000 1001010000000103
store zrem "$(beside t 001010000000104)" 1001010000000104
store set "$(record_of 001010000000105)" garbage
store del "$(record_of 001010000000106)"
store set 'x:{00}:1' garbage
for subscriptions in $(store keys 's:*'); do
    [[ $(store hexists "$subscriptions" 1001019999999992) == 0 ]] ||
        store hset "$subscriptions" 1001019999999992 garbage
done
expect 1 '"clean": false' "$DUNLIN" audit --json
has_finding not_listed 001010000000101 "address $address is in use"
has_finding not_listed 001019999999991 'static address 10.45.200.9'
has_finding timer_overdue 001010000000103 ''
has_finding timer_missing 001010000000104 ''
has_finding unreadable_record 001010000000105 ''
has_finding record_missing 001010000000106 ''
has_finding not_held 001010000000106 'the address'
has_finding not_held 001010000000106 'the M-TMSI'
has_finding not_held 001010000000106 'the TEID'
has_finding tally_differs '' 'apn:internet .* off by 1'
has_finding sessions_differ '' 'have 4 sessions, and the user planes 6'
has_finding set_aside '' ''
has_finding stray_keys '' ''
has_finding unreadable_subscription 001019999999992 ''
[[ $OUTPUT != *001010000000102* ]] || fail "a sound UE is named: $OUTPUT"
# shellcheck disable=SC2086
kill -CONT $workers
