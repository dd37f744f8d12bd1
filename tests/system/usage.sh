#!/usr/bin/env bash
# The command line with no core: help, usage errors, and what it says instead of working.
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"
isolate "$@"

imsi=001010000000001
key=465b5ce8b199b49faa5f0a2ee238a6bc

expect 0 '^dunlin [0-9]+\.' "$DUNLIN" --version
expect 0 'subscriber import FILE' "$DUNLIN" --help
expect 0 '--opc HEX' "$DUNLIN" subscriber add --help
expect 2 'Usage' "$DUNLIN"
expect 2 'unknown command "ad".*subscriber add' "$DUNLIN" subscriber ad
expect 2 'did you mean --json' "$DUNLIN" status --jsno
expect 2 'needs a value' "$DUNLIN" up --config
expect 2 'needs IMSI' "$DUNLIN" ue page
expect 2 'not an IMSI' "$DUNLIN" subscriber show 1.01E+12
expect 2 'needs k, and opc or op' "$DUNLIN" subscriber add $imsi --k $key
expect 2 'not both' "$DUNLIN" subscriber add $imsi --k $key --op $key --opc $key
expect 2 'needs a gbr' "$DUNLIN" policy add $imsi voice --apn ims --qci 1 --filter udp

for slip in "$key" "$imsi $key" "$imsi --k$key" "$imsi --k ${key}0" "$imsi --amf $key"; do
    read -ra words <<<"$slip"
    expect 2 'dunlin: ' "$DUNLIN" subscriber add "${words[@]}"
    [[ $OUTPUT != *${key:0:8}* ]] || fail "a key was repeated: $OUTPUT"
done

expect 1 'No core is running' "$DUNLIN" status
expect_equal "$(status_query '[.ready, .processes] | tojson')" '[false,[]]'
expect 1 'no core is running.*dunlin up' "$DUNLIN" subscriber add $imsi --k $key --opc $key
expect 1 'no core is running' "$DUNLIN" enb list
[[ ! -e $DUNLIN_DIR ]] || fail "a command made the state directory"

if [[ ! -e /etc/dunlin/dunlin.yaml ]]; then
    expect 1 'no configuration' "$DUNLIN" up
    sed -n '/^plmn/,$p' <<<"$OUTPUT" >example.yaml
    expect 0 'is valid' "$DUNLIN" up --check --config example.yaml
fi
write_config 'workers: many'
expect 1 'core.yaml:6: workers: .* from 1 to 64' "$DUNLIN" up --config core.yaml
write_config
DUNLIN_DIR=$WORK/$(printf 'd%.0s' {1..80}) expect 1 'too long' "$DUNLIN" up --config core.yaml
PATH=/nonexistent expect 1 'redis-server: it is not installed' "$DUNLIN" up --config core.yaml
