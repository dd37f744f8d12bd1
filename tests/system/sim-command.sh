#!/usr/bin/env bash
# The simulator itself: its usage, that its verdicts can fail, and that it leaves nothing behind.
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"
# shellcheck source=tests/system/capture.bash
source "$(dirname "$0")/capture.bash"
isolate "$@"
mkdir scratch
export TMPDIR=$WORK/scratch

scratch_is_empty() {
    [[ -z $(ls -A scratch) ]]
}

has_enb() {
    grep -q 'is set up' "$TMPDIR"/*/core.log
}

# Starts a long run as $SIM_PID, holds it, and points $DUNLIN_DIR at its core.
start_long_run() {
    "$DUNLIN" bench attach --ues 500 --in-flight 1 >sim.log 2>&1 &
    SIM_PID=$!
    wait_until has_enb
    kill -STOP "$SIM_PID"
    DUNLIN_DIR=$(echo "$TMPDIR"/*)
}

ends_with() {
    local status=0
    kill -CONT "$SIM_PID" 2>/dev/null || true
    wait "$SIM_PID" || status=$?
    expect_equal "$status" "$1"
    [[ $(<sim.log) =~ $2 ]] || fail "expected /$2/ in: $(<sim.log)"
    rm sim.log
}

echo "usage"
expect 2 'did you mean attach\?' "$DUNLIN" sim atach
expect 2 'must be one of eea0 to eea3' "$DUNLIN" sim attach --ciphering 'eea0], x: ['
expect 2 'needs a core of its own' "$DUNLIN" sim restarts --target
expect 2 'cannot run with --split' "$DUNLIN" sim s10-tau --split
expect 2 'split is for a private core' "$DUNLIN" sim attach --split --target
expect 2 'need --target' "$DUNLIN" sim tour-idle --mme 10.200.0.1
expect 2 'needs --local' "$DUNLIN" sim tour-idle --target --mme 10.200.0.1
expect 2 '32 hexadecimal digits' "$DUNLIN" sim tour-idle --target --imsi 001010000000001
expect 1 'no core is running' "$DUNLIN" sim attach --target
expect 1 'cannot write .*/no/such.pcap' "$DUNLIN" sim attach --pcap "$WORK/no/such.pcap"
names=$("$DUNLIN" sim --list)
for table in "$EXPECT"/*; do
    grep -qx "${table##*/}" <<<"$names"$'\ndemo\ndrill\nsplit' || fail "$table is of no scenario"
done

echo "a user namespace serves where there is no privilege, and the options reach the core"
unprivileged=()
((EUID != 0)) || unprivileged=(setpriv '--bounding-set=-sys_admin,-net_admin,-net_raw')
"${unprivileged[@]}" "$DUNLIN" sim attach --json --integrity eia3 --ciphering eea1 \
    --pcap attach.pcap >result.json
expect 0 true jq '.passed and any(.checks[]; contains("EIA3 and EEA1"))' result.json

echo "a capture that differs from its table fails"
expect 1 'expected some, found 0' check_capture attach.pcap three-digit-mnc

echo "a leaked key fails"
mkdir leaky
cat >leaky/redis-server <<END
#!/usr/bin/env bash
printf '*3\r\n\$3\r\nSET\r\n\$5\r\nstray\r\n\$1\r\n1\r\n' >"\$DUNLIN_DIR/appendonly.aof"
exec $(command -v redis-server) "\$@"
END
chmod +x leaky/redis-server
PATH=$WORK/leaky:$PATH expect 1 '"passed": false.*nothing is left, but found other keys: 1 ' \
    "$DUNLIN" sim attach --json --timeout 15

echo "a process that dies fails"
start_long_run
kill -KILL "$(pids_of worker | head -n 1)"
ends_with 1 'expected that worker [0-9]+ is still alive'
scratch_is_empty || fail "files are left after a failure"

echo "nothing outlives a signal"
for ending in 'INT 1 interrupted' 'KILL 137 ^$'; do
    read -r signal status pattern <<<"$ending"
    start_long_run
    pids=$(status_query '.processes[].pid')
    [[ -n $pids ]] || fail "no core was running"
    kill "-$signal" "$SIM_PID"
    ends_with "$status" "$pattern"
    wait_until scratch_is_empty
    for pid in $pids; do wait_until is_gone "$pid"; done
done
