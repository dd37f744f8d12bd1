#!/usr/bin/env bash
# `dunlin why` on a real core, as someone meets it who is bringing up a first phone.
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"
isolate "$@"

imsi=001010000012345
opc=101112131415161718191a1b1c1d1e1f
k=000102030405060708090a0b0c0d0e0f
ip address add 10.200.0.2/32 dev lo
write_config 'workers: 1'
start_core

phone() {
    "$DUNLIN" bench attach --target 10.200.0.1 --local 10.200.0.2 --ues 1 --enbs 1 --imsi $imsi \
        --k $k --opc $opc "$@"
}

why_says() {
    [[ $("$DUNLIN" why $imsi) =~ $1 ]]
}

core_has() {
    local metrics
    metrics=$(curl -s --noproxy '*' "http://$(status_query '.processes[] | select(.role == "worker") | .metrics')/metrics/core")
    grep -qxF "dunlin_procedure_$1" <<<"$metrics"
}

expect 2 IMSI "$DUNLIN" why phone
expect 0 'not provisioned.*does not begin with 00101' "$DUNLIN" why 262011234567890

echo "a SIM that was entered with two digits swapped"
"$DUNLIN" subscriber add 001010000012435 --k $k --opc $opc
expect 1 'cause #8' phone
expect 0 "no such subscriber \(EMM cause #8.*001010000012435 is almost.*subscriber add $imsi" \
    "$DUNLIN" why $imsi
expect 0 'has not heard from it' "$DUNLIN" why 001010000012435

echo "an eNodeB with another TAC"
expect 1 'refuses S1 Setup' phone --tac 7
imsi=001010000012435 wait_until why_says 'refused to the eNodeB at 10.200.0.2.*offers TAC 7'
expect 0 'offers TAC 7.*subscriber add 001019999999999' "$DUNLIN" why 001019999999999

echo "a barred subscriber"
"$DUNLIN" subscriber add $imsi --k $k --opc $opc --barred
expect 1 'cause #15' phone
expect 0 "is barred \(EMM cause #15.*subscriber set $imsi --clear barred" "$DUNLIN" why $imsi

echo "the advice is followed"
"$DUNLIN" subscriber set $imsi --clear barred
phone --tac 1
wait_until why_says 'attached to APN "internet" with address 10.45.0.[0-9]+ at eNodeB'
expect_equal "$("$DUNLIN" why $imsi --json | jq -c '[.events[:3][] | [.procedure, .outcome, .cause]]')" \
    '[["attach","failure",8],["attach","failure",15],["attach","success",null]]'
wait_until core_has 'attempts_total{procedure="attach"} 3'
wait_until core_has 'successes_total{procedure="attach"} 1'
wait_until core_has 'failures_total{procedure="attach",cause="barred"} 1'

echo "the history outlives the subscriber and the core, and is no leftover"
has_no_leftovers() {
    [[ $("$DUNLIN" status --census --json | jq .census.leftovers) == 0 ]]
}
"$DUNLIN" subscriber remove $imsi
wait_until has_no_leftovers
stop_core
start_core
expect 0 'not provisioned.*attached to APN' "$DUNLIN" why $imsi
echo "$OUTPUT"
stop_core
