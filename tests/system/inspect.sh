#!/usr/bin/env bash
# `ue list`, `ue show` and `enb`, also from a state directory that has no process: another machine.
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"
isolate "$@"

keys=(--k 000102030405060708090a0b0c0d0e0f --opc 101112131415161718191a1b1c1d1e1f)
crowd=(bench attach --target 10.200.0.1 --local 10.200.0.2 --imsi 001010000000101 "${keys[@]}")

afar() {
    DUNLIN_DIR=$WORK/afar "$DUNLIN" "$@" --config "$WORK/core.yaml"
}

# query FILTER WORD...
query() {
    afar "${@:2}" --json | jq -cr "$1"
}

# all_pages LIST FIELD LIMIT WORD...: the field of every row, sorted.
all_pages() {
    local cursor='' page
    while [[ $cursor != null ]]; do
        page=$(afar "${@:4}" --limit "$3" --cursor "$cursor" --json)
        (($(jq ".$1 | length" <<<"$page") <= $3)) || fail "too long a page: $page"
        jq -r ".$1[].$2" <<<"$page"
        cursor=$(jq -r .next <<<"$page")
    done | sort | xargs
}

ip address add 10.200.0.2/32 dev lo
write_config 'workers: 1' 'redis: 127.0.0.1:6379' 'serve_redis: true' \
    'redis_password: word' 'secret: correct-horse-battery-staple'
start_core
expect 0 'No UE is attached' afar ue list
expect 0 'No eNodeB is set up' afar enb list
expect 1 '001010000000101 is not attached.*dunlin why' afar ue show 001010000000101
expect 2 'part of an IMSI, or an IP address' afar ue list --search '*'
expect 2 'cursor takes' afar ue list --cursor x
expect 2 'cursor takes' afar enb list --cursor x
expect 2 'limit takes' afar ue list --limit 0

echo "A refused eNodeB is told of, in plain words"
expect 1 'refuses S1 Setup' "$DUNLIN" "${crowd[@]}" --ues 1 --enbs 1 --tac 7
expect 0 'refused eNodeB .* at 10.200.0.2.*TAC is not served: it offers TAC 7.*tacs: \[1\]' \
    afar enb list
expect 1 'refuses S1 Setup' "$DUNLIN" "${crowd[@]}" --ues 1 --enbs 1 --plmn 001-02
expect 0 'Wrong PLMN: it offers TAC 1 in PLMN 001-02.*is 001-01' "$DUNLIN" enb list
expect_equal "$(query '.refused | max_by(.time_ms).cause' enb list)" plmn

echo "UEs are listed, paged and found"
{
    echo imsi,k,opc
    printf "%s,${keys[1]},${keys[3]}\n" 0010100000001{01..12}
} >sims.csv
expect 0 12 "$DUNLIN" subscriber import sims.csv
expect 0 'Set rule' "$DUNLIN" policy add 001010000000107 voice --apn internet --qci 1 --gbr 64k \
    --filter 'udp local-port 4000'

"$DUNLIN" "${crowd[@]}" --ues 12 --enbs 3 --linger 600 >crowd.log 2>&1 &
crowd_pid=$!
has_settled() {
    [[ $(query '[.ues[] | select(.state == "connected")] | length' ue list) == 12 &&
        $(query '.pdns[0].bearers | length' ue show 001010000000107) == 2 ]]
}
wait_until has_settled

expect 0 'IMSI +STATE.*001010000000101 +connected +1 +[0-9]+ +1 +internet +10\.45\.' afar ue list
expect_equal "$(all_pages ues imsi 5 ue list --search 00000010)" "$(echo 00101000000010{1..9})"
expect_equal "$(query '[.ues[].imsi, .next]' ue list --search 001010000000112)" \
    '["001010000000112",null]'
address=$(query '.pdns[0].ipv4' ue show 001010000000107)
expect_equal "$(query '[.ues[].imsi]' ue list --search "$address")" '["001010000000107"]'
expect_equal "$(query '.ues | length' ue list --search 10.45.)" 12
expect 0 'No attached UE matches' afar ue list --search 10.45.200.1
expect 0 'guti +001-01-.*apn +internet.*5 +default +9.*6 +dedicated +1 .*64k.*local-port 4000' \
    afar ue show 001010000000107
expect 0 '"imei": "[0-9]{15}"' afar ue show 001010000000107 --json
[[ ! $OUTPUT =~ [0-9a-f]{16} ]] || fail "this may be a key: $OUTPUT"

echo "eNodeBs are listed, paged and reset from afar"
ids=$("$DUNLIN" enb list --json | jq '.enbs[] | select(.mme_code == 1) | .id' | sort | xargs)
expect_equal "$(wc -w <<<"$ids")" 3
expect_equal "$(all_pages enbs id 2 enb list)" "$ids"
expect 1 'no frontend has eNodeB 7' afar enb reset 7
expect 0 'Sent S1 Reset' afar enb reset "$(query .enb ue show 001010000000107)"
is_idle() {
    [[ $(query .state ue show 001010000000107) == idle ]]
}
wait_until is_idle
kill -TERM $crowd_pid
stop_core
