#!/usr/bin/env bash
# A backup brings a core back on a machine that has nothing else, and a bad one changes nothing.
# shellcheck source=tests/system/provision.bash
source "$(dirname "$0")/provision.bash"
isolate "$@"

ip address add 10.200.0.2/32 dev lo

attach_one() {
    "$DUNLIN" bench attach --target 10.200.0.1 --local 10.200.0.2 --imsi $one --k $k --opc $opc --ues 1
}

all_but_sqns() {
    subscriber export --keys | cut -d, -f1-4,6-
}

store() {
    redis-cli -s "$DUNLIN_DIR/redis.sock" "$@"
}

write_config '  - {name: ims, ipv4: 10.46.0.0/24, ipv6: "2001:db8:46::/48"}' 'workers: 1'
start_core
subscriber add $one --k $k --opc $opc --sqn 6400 --msisdn 491711
subscriber add $two --k $op --opc $k --barred --apn internet,ipv4=10.45.9.2 --apn ims,ipv6=2001:db8:46:7::
subscriber add $three --k $opc --opc $k --apn internet,ipv4=10.45.9.3
"$DUNLIN" policy add $two voice --apn ims --qci 1 --gbr 64k --filter udp
"$DUNLIN" mme set --weight 7 --name north
store sadd 'z:{core}' 9
for key in $(store keys 's:*'); do
    store eval "if redis.call('HEXISTS', ARGV[1], ARGV[2]) == 1 then
        redis.call('HSET', 'u' .. ARGV[1]:sub(2), ARGV[2], struct.pack('>I8I8', 300, 500)) end" 0 "$key" "1$two"
done
before=$(all_but_sqns)
orders=$(store hgetall 'o:{core}' | sort)

echo "Backing up"
expect 0 'Saved 3 subscribers.*keys in the clear' "$DUNLIN" backup saved
expect_equal "$(stat -c %a saved)" 600
echo 'correct horse' >passphrase
"$DUNLIN" backup - --passphrase-file passphrase >encrypted
[[ $(od -An -v -tx1 saved | tr -d ' \n') == *$k* ]] || fail "the search for a key cannot succeed"
[[ $(od -An -v -tx1 encrypted | tr -d ' \n') != *$k* ]] || fail "an encrypted backup shows a key"
expect 1 'cannot write there' "$DUNLIN" backup missing/saved
mkfifo pipe
expect 1 'it is not a file' "$DUNLIN" backup pipe
attach_one
used=$(field $one .sqn)
((used > 6400)) || fail "the attach used no SQN"

echo "On a new machine"
stop_core
mv core.yaml old.yaml
rm -r "$DUNLIN_DIR"
"$DUNLIN" restore saved --print-config >core.yaml
cmp old.yaml core.yaml
start_core

head -c -1 saved >short
expect 1 'cut short.*Nothing was restored' "$DUNLIN" restore short
sed 's/internet/Internet/' saved >damaged
expect 1 'checksum is wrong' "$DUNLIN" restore damaged
{ head -c 14 saved && printf '\0\2' && tail -c +17 saved | head -c -32; } >newer
checksum=$(sha256sum newer | cut -c -64 | tr a-f A-F)
basenc -d --base16 <<<"$checksum" >>newer
expect 1 'a newer Dunlin wrote it, in format 2' "$DUNLIN" restore newer
expect 1 'not a backup' "$DUNLIN" restore core.yaml
expect 1 'it is encrypted' "$DUNLIN" restore encrypted
expect 1 'not its passphrase' "$DUNLIN" restore encrypted --passphrase-file core.yaml
expect 0 'Would restore .* 3 new, 0 updated' "$DUNLIN" restore saved --dry-run
expect_equal "$(census subscribers) $(census reservations) $(store hlen 'o:{core}')" '0 0 0'

expect 0 'user plane 9 is drained.*3 new, 0 updated' "$DUNLIN" restore - --passphrase-file passphrase <encrypted
expect_equal "$(all_but_sqns)" "$before"
expect_equal "$(field $two '[.usage[]]') $(census reservations)" '[300,500] 3'
expect_equal "$(store hgetall 'o:{core}' | sort) $(store smembers 'z:{core}')" "$orders 9"
(($(field $one .sqn) > used)) || fail "an SQN would be used again"
attach_one

echo "Over later changes"
subscriber set $one --sqn 900000000
subscriber set $two --apn internet
subscriber set $three --apn internet,ipv4=10.45.9.2
subscriber add 001010000000004 --k $k --opc $opc --apn internet,ipv4=10.45.9.3
expect 0 "$three is without its static address 10.45.9.3, which 001010000000004 has" "$DUNLIN" restore saved
says 'not in the backup: 1 kept'
expect_equal "$(field $two '.apns[0].ipv4') $(field $one .sqn)" '"10.45.9.2" 900000000'
expect_equal "$("$DUNLIN" restore saved --replace --json | jq -c '[.added, .updated, .kept, .removed]')" '[0,3,0,1]'
expect_equal "$(all_but_sqns) $(census reservations)" "$before 3"
stop_core
