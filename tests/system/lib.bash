# shellcheck shell=bash
# What system tests share. A test sources this file, then calls `isolate "$@"`.
set -euo pipefail

: "${DUNLIN:?must be the path of the dunlin binary}"

fail() {
    echo "FAIL: $*" >&2
    exit 1
}

skip() {
    echo "SKIP: $*"
    exit 77
}

# Runs the test again in a network namespace of its own, where 10.200.0.1 is a local address. It
# then works in the temporary directory $WORK, which holds $DUNLIN_DIR. Background jobs end with it.
isolate() {
    if [[ -z ${DUNLIN_TEST_ISOLATED-} ]]; then
        local namespaces=(--net --mount)
        unshare --net true 2>/dev/null || namespaces+=(--map-root-user)
        unshare "${namespaces[@]}" true || skip "cannot make a network namespace"
        DUNLIN_TEST_ISOLATED=1 DUNLIN=$(realpath "$DUNLIN") exec unshare "${namespaces[@]}" "$0" "$@"
    fi
    mount -t bpf bpf /sys/fs/bpf 2>/dev/null || true # so that pinned maps end with the test
    ip link set lo up
    ip address add 10.200.0.1/32 dev lo
    WORK=$(mktemp -d /tmp/dunlin-test.XXXXXX)
    export DUNLIN_DIR=$WORK/state
    cd "$WORK"
    trap clean_up EXIT
}

clean_up() {
    local status=$? job
    for job in $(jobs -p); do
        { kill -CONT "$job" && kill -TERM "$job"; } 2>/dev/null || true
    done
    wait
    ((status == 0)) || tail -n 50 "$WORK"/*.log 2>/dev/null || true
    rm -rf "$WORK"
}

# wait_until COMMAND...: tries it until it succeeds, for up to a minute.
wait_until() {
    local deadline=$((SECONDS + 60))
    until "$@" >/dev/null 2>&1; do
        ((SECONDS < deadline)) || fail "waited in vain for: $*"
        sleep 0.05
    done
}

# expect STATUS PATTERN COMMAND...: it exits with STATUS, and what it prints matches the extended
# regular expression. That text stays in $OUTPUT.
expect() {
    local status=0
    OUTPUT=$("${@:3}" 2>&1) || status=$?
    [[ $status == "$1" && $OUTPUT =~ $2 ]] ||
        fail "${*:3}: expected status $1 and /$2/, got status $status and: $OUTPUT"
}

expect_equal() {
    [[ $1 == "$2" ]] || fail "line ${BASH_LINENO[0]}: expected '$2', got '$1'"
}

# write_config [LINE...]: writes core.yaml. The lines follow its one APN, so they can add others.
write_config() {
    printf '%s\n' 'plmn: 001-01' 'tacs: [1]' 'address: 10.200.0.1' 'apns:' \
        '  - {name: internet, ipv4: 10.45.0.0/16, dns: [10.45.0.1]}' "$@" >"$WORK/core.yaml"
}

# Runs `dunlin up` on core.yaml, as $CORE_PID and logging to core.log, until it is ready.
start_core() {
    "$DUNLIN" up --config "$WORK/core.yaml" >>"$WORK/core.log" 2>&1 &
    CORE_PID=$!
    wait_until all_ready
}

stop_core() {
    kill -TERM "$CORE_PID"
    wait "$CORE_PID" || fail "dunlin up exited with status $?"
    if grep -E 'Sanitizer|runtime error|did not stop cleanly' "$WORK/core.log"; then
        fail "a process of the core went wrong"
    fi
}

# status_query FILTER: runs jq on the status, whether the core is ready or not.
status_query() {
    { "$DUNLIN" status --json || true; } | jq -r "$1"
}

# exposes ADDRESS LINE: a process's metrics have this line.
exposes() {
    grep -qxF "$2" <<<"$(curl --silent --noproxy '*' --max-time 30 "$1/metrics")"
}

all_ready() {
    [[ $(status_query '.ready and all(.processes[]; .ready)') == true ]]
}

pids_of() {
    status_query ".processes[] | select(.role == \"$1\") | .pid"
}

is_gone() {
    [[ ! -e /proc/$1 ]] || grep -q '^State:.*Z' "/proc/$1/status"
}
