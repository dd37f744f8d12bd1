#!/usr/bin/env bash
# `dunlin trace` on a core with two workers and real ciphering, judged also by plain tshark.
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"
isolate "$@"

imsi=001019900000001 # the first that a simulation takes
stranger=001010000000077
keys=(--k 000102030405060708090a0b0c0d0e0f --opc 101112131415161718191a1b1c1d1e1f)
attach=(bench attach --target 10.200.0.1 --local 10.200.0.2 --imsi "$stranger" "${keys[@]}" --ues 1)

# start_trace NAME WORD...: as $TRACE_PID, into NAME.out, until it listens.
start_trace() {
    "$DUNLIN" trace "${@:2}" >"$1.out" 2>"$1.log" &
    TRACE_PID=$!
    wait_until grep -q 'on every worker' "$1.log"
}

end_trace() {
    kill -INT "$1"
    wait "$1" || fail "dunlin trace exited with status $?"
}

# in_order FILE PATTERN...: lines that match come in this order.
in_order() {
    local pattern at=0 next
    for pattern in "${@:2}"; do
        next=$(awk -v at="$at" -v pattern="$pattern" \
            'NR > at && $0 ~ pattern { print NR; exit }' "$1")
        [[ -n $next ]] || fail "no /$pattern/ after line $at of: $(cat "$1")"
        at=$next
    done
}

# Into packets.txt, with no settings.
dissect() {
    tshark -r "$1" -T fields -e _ws.col.Info -e _ws.malformed -e _ws.expert.message \
        >packets.txt 2>tshark.log
    ! grep -iE 'malformed|unknown|Ciphered message|extraneous' packets.txt || fail "tshark complains"
}

poll() {
    "$DUNLIN" trace "$1" --poll --cursor "${2-}" --json
}

ip address add 10.200.0.2/32 dev lo
ip address add 10.200.0.3/32 dev lo
write_config 'workers: 2' 'ciphering: [eea2]' 'log_level: warning'
start_core
expect 2 'cursor takes' "$DUNLIN" trace $imsi --poll --cursor '1-2 x'
expect 2 'takes no --pcap' "$DUNLIN" trace $imsi --poll --pcap x
expect 2 'duration takes' "$DUNLIN" trace $imsi --duration soon
expect 1 'cannot write missing/x' "$DUNLIN" trace $imsi --pcap missing/x

echo "A UE that is not provisioned yet is followed through its life"
install -m 644 /dev/null life.pcap
start_trace life $imsi --pcap life.pcap
ladder=$TRACE_PID
start_trace lines $imsi --json
expect 0 passed "$DUNLIN" sim tour-idle --target
end_trace $ladder
end_trace $TRACE_PID
in_order life.out 'UE +eNB +MME' '[|]-+>[|].*NAS +Attach Request: IMSI' \
    'S6a +Authentication Information Request' '[|]<-+[|].*Authentication Request' \
    'Security Mode Complete' 'S11 +Create Session Request: APN internet' 'S5 +Create Session Req' \
    'Gx +CC Request' 'PFCP Session Establishment Request' 'S1AP Initial Context Setup Request' \
    'Attach Accept.*bearer 5, APN internet, 10.45.' 'Attach Complete' 'Release Access Bearers' \
    'Session Report Request: downlink data' 'Downlink Data Notification' 'S1AP Paging' \
    'NAS +Service Request' 'TAU Accept' '[*] +detached' 'Attach Request: GUTI' 'Identity Request' \
    'Identity Response' 'Authentication Request' 'Detach Accept'
expect_equal "$(jq -s 'map(select(.name == "Attach Accept")) | length' lines.out)" 2
! grep -E '[0-9a-fA-F]{17}|fails its integrity|malformed' lines.out || fail "a bad line"

expect_equal "$(stat -c %a life.pcap)" 600
dissect life.pcap
in_order packets.txt 'Attach request' 'Authentication response' 'Security mode complete' \
    'Session Establishment Request' 'Session Establishment Response' \
    'InitialContextSetupRequest, Attach accept' 'Attach complete' 'EMM information' 'Paging' \
    'Service request' 'Tracking area update accept' 'Detach accept'

echo "A poll gives each message once, and the reason for a refusal"
start_trace holder $stranger
cursor=$(poll $stranger | jq -r 'select(.listening and .messages == []).next')
expect 1 'cause #8' "$DUNLIN" "${attach[@]}"
wait_until grep -q 'Release Command' holder.out
poll $stranger "$cursor" >poll.json
jq -r '.messages[] | "\(.from)>\(.to) \(.interface) \(.name): \(.detail)"' poll.json >poll.txt
in_order poll.txt '^UE>MME NAS Attach Request' '^HSS>MME S6a .*no such subscriber' \
    '^MME>UE NAS Attach Reject: cause #8'
in_order poll.txt 'note Note: .*no such subscriber'
expect_equal "$(poll $stranger "$(jq -r .next poll.json)" | jq -c .messages)" '[]'
expect 0 'may be missing' poll $stranger 1-1
end_trace $TRACE_PID
expect 0 '' "$DUNLIN" trace $stranger --duration 100ms

echo "Traces are few, and lapse"
redis=(redis-cli -s "$DUNLIN_DIR/redis.sock")
for key in $("${redis[@]}" keys 'trace*'); do
    (($("${redis[@]}" ttl "$key") != -1)) || fail "$key never lapses"
done
printf 'set traced:{core}:%s 1001019999999999\n' {0..15} | "${redis[@]}" >/dev/null
expect 1 '16 IMSIs are being traced' "$DUNLIN" trace 001010000000078
stop_core

echo "Between two cores, the file has GTPv2-C and Diameter, and each knows its part of the UE"
gateways() {
    DUNLIN_DIR=$WORK/gateways "$@"
}
has_peer() {
    [[ $(status_query '[.processes[].diameter_open_peers // empty] | add') == 1 ]]
}
printf '%s\n' 'functions: [sgw, pgw, hss, pcrf]' 'plmn: 001-01' 'address: 10.200.0.3' 'workers: 1' \
    'apns: [{name: internet, ipv4: 10.45.0.0/16}]' 'gtp: {address: 10.200.0.3, peers: 10.200.0.0/24}' \
    'diameter: {identity: hss.test, realm: test, peers: {identity: mme.test}}' >gateways.yaml
printf '%s\n' 'functions: mme' 'plmn: 001-01' 'tacs: 1' 'address: 10.200.0.1' 'workers: 1' \
    'gtp: {address: 10.200.0.1, peers: 10.200.0.0/24}' 'sgws: {address: 10.200.0.3}' \
    'pgws: {address: 10.200.0.3}' 'diameter: {identity: mme.test, realm: test, hss_realm: test,' \
    '  reconnect: 1s, peers: {identity: hss.test, address: 10.200.0.3}}' >core.yaml
DUNLIN_DIR=$WORK/gateways "$DUNLIN" up --config gateways.yaml >gateways.log 2>&1 &
wait_until gateways all_ready
export DUNLIN_DIR=$WORK/mme
start_core
gateways "$DUNLIN" subscriber add $stranger "${keys[@]}" --apn internet
wait_until has_peer
wait_until gateways has_peer
start_trace wire $stranger --pcap wire.pcap
"$DUNLIN" "${attach[@]}" --linger 600 >bench.log 2>&1 &
wait_until grep -q 'Modify Bearer Response' wire.out
end_trace $TRACE_PID
in_order wire.out 'S6a +Update Location Answer: success' \
    'S11 +Create Session Response: accepted.*from 10.200.0.3'
expect_equal "$(grep -c 'Create Session Request' wire.out)" 1
dissect wire.pcap
in_order packets.txt 'Authentication-Information Request' 'Authentication-Information Answer' \
    'Update-Location Answer' 'Create Session Request' 'Create Session Response' 'Attach accept'
row="$stranger +connected .*internet +10.45.0.2"
expect 0 "$row" "$DUNLIN" ue list --search 10.45.0.2
expect 0 "$row" gateways "$DUNLIN" ue list --search 10.45.0.2
expect 0 'guti.*5 +default +9' "$DUNLIN" ue show $stranger
expect 0 'serving_mme +mme.test.*5 +default +9' gateways "$DUNLIN" ue show $stranger
stop_core
