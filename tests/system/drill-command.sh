#!/usr/bin/env bash
# A drill can fail, says what it saw, and leaves a running core as it found it.
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"
# shellcheck source=tests/system/capture.bash
source "$(dirname "$0")/capture.bash"
isolate "$@"

expect_equal "$("$DUNLIN" drill --list | xargs)" \
    "worker-kill worker-freeze frontend-kill scale rebalance store-restart store-failover \
userplane-restart userplane-failover overload chaos"
expect 2 'did you mean scale' "$DUNLIN" drill scales
expect 2 'needs a core of its own' "$DUNLIN" drill store-restart --target
expect 2 'wipe-store needs a core of its own' "$DUNLIN" drill worker-kill --target --wipe-store
expect 2 'takes no --seed' "$DUNLIN" drill scale --seed 1
expect 2 '--ues must be at least' "$DUNLIN" drill worker-kill --ues 3

echo "with the store wiped"
mkdir scratch
if TMPDIR=$WORK/scratch "$DUNLIN" drill store-restart --wipe-store --json >result.json 2>wiped.log; then
    fail "the drill passed: $(<result.json)"
fi
jq -e '(.passed | not) and .attaches_forced > 0 and (.error | test("attach again"))' result.json ||
    fail "$(<result.json)"
expect_equal "$(ls scratch)" ""

echo "its figures and its capture"
"$DUNLIN" drill worker-kill --ues 24 --seconds 1 --json --pcap capture.pcap >result.json
jq -e '.passed and .ues == 24 and .procedures > 24 and .packets_sent > 0
    and .attaches_forced + .procedures_failed + .packets_lost + .reauthentications == 0
    and 0 < .longest_stall_with_one_alive_ms
    and .longest_stall_with_one_alive_ms <= .longest_stall_ms' result.json || fail "$(<result.json)"
check_capture capture.pcap drill

echo "on a running core"
write_config 'overload: {start_delay: 4s, outage_grace: 10s}'
start_core
expect 0 'worker-kill passed' "$DUNLIN" drill worker-kill --target --ues 24 --seconds 1
expect_equal "$("$DUNLIN" subscriber list --json | jq '.subscribers | length')" 0
stop_core
