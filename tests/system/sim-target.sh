#!/usr/bin/env bash
# Scenarios and benchmarks against a running core, which they leave as they found it.
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"
isolate "$@"

keys=(--k 000102030405060708090a0b0c0d0e0f --opc 101112131415161718191a1b1c1d1e1f)
write_config 'workers: 1'
start_core

# These are the first IMSIs that a simulation would take.
for imsi in 001019900000001 001019900000002; do
    "$DUNLIN" subscriber add "$imsi" "${keys[@]}" --msisdn "49${imsi: -4}"
done
before=$("$DUNLIN" subscriber list --json)
links=$(ip -o link | wc -l)

has_only_its_own_links() {
    (($(ip -o link | wc -l) == links))
}

expect 0 '001019900000003 attaches.*attach passed' "$DUNLIN" sim attach --target
expect 0 'core CPU.*redis' "$DUNLIN" bench attach --target --ues 20
expect 1 'cannot bind GTP-U' "$DUNLIN" sim attach --target --local 10.200.0.1
expect_equal "$("$DUNLIN" subscriber list --json)" "$before"
wait_until has_only_its_own_links

echo "as another vendor's core"
ip address add 10.200.0.2/32 dev lo
foreign=(bench attach --target 10.200.0.1 --local 10.200.0.2 --imsi 001019900000001 "${keys[@]}")
"$DUNLIN" "${foreign[@]}" --ues 2 --json >result.json
expect 0 true jq '.passed and .ues == 2 and .per_second > 0 and (has("cpu_us") | not)' result.json
expect 1 '1 of 3 UEs could not attach; the first, 001019900000003, was rejected with cause #8' \
    "$DUNLIN" "${foreign[@]}" --ues 3
expect 1 'refuses S1 Setup for PLMN 001-01 and TAC 7' "$DUNLIN" "${foreign[@]}" --ues 2 --tac 7
expect 2 'needs --local' "$DUNLIN" bench attach --target 10.200.0.1

echo "with an MME and SIMs that are named"
before=$("$DUNLIN" subscriber list --json)
mixed=(sim tour-idle --target --local 10.200.0.2 --imsi 001010000000077 "${keys[@]}")
expect 0 '001010000000077 attaches.*tour-idle passed' "$DUNLIN" "${mixed[@]}" --mme 10.200.0.1
ip address add 10.200.0.3/32 dev lo
expect 1 'the MME at 10.200.0.3 answers' "$DUNLIN" "${mixed[@]}" --mme 10.200.0.3 --timeout 1
expect_equal "$("$DUNLIN" subscriber list --json)" "$before"
stop_core
