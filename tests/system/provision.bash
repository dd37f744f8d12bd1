# shellcheck shell=bash
# What the tests of subscribers share.
# shellcheck source=tests/system/lib.bash
source "$(dirname "${BASH_SOURCE[0]}")/lib.bash"

# Test set 1 of TS 35.207.
# shellcheck disable=SC2034
k=465b5ce8b199b49faa5f0a2ee238a6bc op=cdc202d5123e20f62b6d676ac72cb318 \
    opc=cd63cb71954a9f4e48a5994e37a02baf one=001010000000001 two=001010000000002 three=001010000000003

subscriber() {
    "$DUNLIN" subscriber "$@"
}

field() {
    subscriber show "$1" --json | jq -c "$2"
}

census() {
    { "$DUNLIN" status --census --json || true; } | jq ".census.$1"
}

# start_store [LINE...]: a Redis and a state directory with no core. The lines are write_config's.
start_store() {
    redis-server --port 0 --unixsocket "$WORK/redis.sock" --save '' >redis.log &
    wait_until redis-cli -s "$WORK/redis.sock" ping
    write_config "$@" "redis: $WORK/redis.sock"
    mkdir "$DUNLIN_DIR"
    cp core.yaml "$DUNLIN_DIR/dunlin.yaml"
    head -c 56 /dev/urandom >"$DUNLIN_DIR/secrets"
}

# says PATTERN...: each is in what the last `expect` printed.
says() {
    local pattern
    for pattern; do
        grep -qE -- "$pattern" <<<"$OUTPUT" || fail "no '$pattern' in: $OUTPUT"
    done
}
