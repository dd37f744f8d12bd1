#!/usr/bin/env bash
# GTP-C on a real socket. This shell is the peer, at 127.0.0.1, and the core is at 127.0.0.10.
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"
isolate "$@"

# exchange HEX: sends a datagram from a new port, and prints the answer, if one comes in a second.
exchange() {
    local hex=${1// /} escaped=''
    for ((at = 0; at < ${#hex}; at += 2)); do escaped+="\\x${hex:at:2}"; done
    printf '%b' "$escaped" >request
    exec 3<>"/dev/udp/$CORE/2123"
    cat request >&3
    { timeout 1 dd bs=2048 count=1 status=none <&3 || true; } | od -An -v -tx1 | tr -d ' \n'
    exec 3<&-
}

answers() {
    [[ $(exchange "$1") == "${2// /}" ]]
}

# echoes PEER_COUNTER CORE_COUNTER
echoes() {
    answers "40 01 0009 000001 00  03 0001 00 $1" "40 02 0009 000001 00  03 0001 00 $(printf %02x "$2")"
}

# The first element of the answer is the cause Context Not Found.
is_not_found() {
    [[ $(exchange "$1") == 48??????????????????????020002004000* ]]
}

frontend_has() {
    [[ $(status_query ".processes[] | select(.role == \"frontend\") | $1") == true ]]
}

CORE=127.0.0.10
write_config 'functions: [sgw, pgw, pcrf]' 'workers: 1' \
    "gtp: {address: $CORE, peers: [127.0.0.1/32], retry: 100ms, echo: 60s}"
start_core
counter=$(status_query '.processes[].gtp_restart_counter // empty')
frontend_has '.sctp == null' || fail "a core with no MME listens for eNodeBs"
wait_until echoes 01 "$counter"

echo "A peer in use is supervised"
wait_until answers "48 24 0008 00000000 000002 00" \
    "48 25 0013 00000000 000002 00  02 0002 00 4000  03 0001 00 $(printf %02x "$counter")"
wait_until frontend_has '.gtp_paths_down == 1'
expect 0 '127\.0\.0\.1 +down' "$DUNLIN" status
expect 0 '' exposes 127.0.0.1:9644 'dunlin_peer_up{protocol="gtp",peer="127.0.0.1"} 0'
grep -q 'path to 127.0.0.1 is down' core.log || fail "the log does not have the path"
wait_until echoes 01 "$counter"

echo "A TEID that nobody has"
wait_until is_not_found "48 24 000d 12345678 000003 00  49 0001 00 05"
expect_equal "$("$DUNLIN" status --json --census | jq .census.leftovers)" 0

echo "A frontend's restart is not ours, and hides no peer's"
stored_counter_is() {
    [[ $(redis-cli -s "$DUNLIN_DIR/redis.sock" --no-raw HVALS 'p:{core}') == *"\"\\x00\\x$1"* ]]
}
wait_until stored_counter_is 01
kill -KILL "$(pids_of frontend)"
wait_until frontend_has '.restarts == 1 and .ready'
wait_until echoes 02 "$counter"
wait_until frontend_has '.counters.gtp_peer_restarts == 1'

echo "The loss of the store is a restart"
redis-cli -s "$DUNLIN_DIR/redis.sock" FLUSHALL >/dev/null
wait_until echoes 02 $(((counter + 1) % 256))
stop_core

echo "IPv6, in a core with no gateway"
CORE=::1
write_config 'functions: [mme, hss]' 'workers: 1' "gtp: {address: '$CORE', peers: ['::1/128']}" \
    "sgws: [{address: 'fd00::2'}]" "pgws: [{address: 'fd00::2'}]"
start_core
wait_until echoes 01 $(((counter + 1) % 256))
# A GUTI that nobody has: IMSI/IMEI not known.
wait_until answers "48 80 0016 00000000 000004 00  75 000a 00 00f110 8001 01 00001234" \
    "48 81 000e 00000000 000004 00  02 0002 00 6000"
expect_equal "$("$DUNLIN" status --json --census | jq .census.leftovers)" 0
expect_equal "$(ss -Hlun sport = 8805)" ''
stop_core
