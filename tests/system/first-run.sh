#!/usr/bin/env bash
# `dunlin init` and `dunlin check` on a host that has each fault in turn, and then none.
#
#   uplink 192.0.2.10/24, the default route      radio 198.51.100.1/24      10.45.0.0/16 is routed
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"
isolate "$@"

ip link add radio type veth peer name uplink
ip address add 198.51.100.1/24 dev radio
ip address add 192.0.2.10/24 dev uplink
ip link set radio up
ip link set uplink up
ip route add default via 192.0.2.1
ip route add 10.45.0.0/16 via 198.51.100.2
sysctl -qw net.ipv4.ip_forward=0
printf 'nameserver 127.0.0.53\nnameserver 192.0.2.53\n' >resolv.conf
mount --bind resolv.conf /etc/resolv.conf
file=$DUNLIN_DIR/dunlin.yaml

# finds RESULT CHECK PATTERN COMMAND...: there is such a finding, and it comes with a remedy.
finds() {
    local status=0
    [[ $1 != problem ]] || status=1
    expect $status '"findings"' "${@:4}" --json
    jq -e --arg result "$1" --arg check "$2" --arg pattern "$3" \
        'any(.findings[]; .result == $result and .check == $check and .remedy != null and
             (.text + " " + .remedy | test($pattern)))' <<<"$OUTPUT" >/dev/null ||
        fail "no $1 about $2 with /$3/ in $OUTPUT"
}

# finds_after EDIT RESULT CHECK PATTERN: the same, once sed has edited the file.
finds_after() {
    sed -E "$1" "$file" >edited.yaml
    finds "${@:2}" "$DUNLIN" check --config edited.yaml
}

echo "init suits the host, and keeps what exists"
[[ -e /etc/dunlin/dunlin.yaml ]] || finds problem configuration 'dunlin init' "$DUNLIN" check
expect 0 'MME 192.0.2.10 .*PLMN 001-01' "$DUNLIN" init
expect 0 '# MCC-MNC.*address: 192.0.2.10.*ipv4: 10.46.0.0/16.*dns: \[192.0.2.53\]' cat "$file"
echo '# mine' >>"$file"
expect 1 'exists' "$DUNLIN" init
expect 0 '"tacs": \[3, 4\]' "$DUNLIN" init --force --plmn 999-70 --tac 3 --tac 4 --json
expect 0 '# mine' cat "$file.old"
expect 0 'plmn: 311-280.*name: iot' "$DUNLIN" init --config - --plmn 311-280 --apn iot
expect 2 'letters' "$DUNLIN" init --config - --apn $'a\nworkers: 9'
expect 2 'MCC-MNC' "$DUNLIN" init --config - --plmn 1
expect 2 'ipv4' "$DUNLIN" init --config - --pool 2001:db8::/40
expect 0 '' "$DUNLIN" init --force
sed -E 's/^( *)# ([a-z_]+: )/\1\2/' "$file" >uncommented.yaml
expect 0 'is valid' "$DUNLIN" up --check --config uncommented.yaml

echo "check passes it, and changes nothing"
before=$(ip -brief link)
expect 0 'ok +sctp.*ok +tun.*ok +forwarding.* bpf .*0 problems' "$DUNLIN" check
expect_equal "$(ip -brief link)" "$before"
expect_equal "$(sysctl -n net.ipv4.ip_forward)" 0

echo "faults of the configuration"
finds_after 's/^tacs/tac/' problem configuration 'line [0-9]+|:[0-9]+:'
finds_after 's/^address.*/address: 192.0.2.99/' problem ports 'not an address.*198.51.100.1 .radio'
finds_after 's/^address.*/address: 127.0.0.1/' warning ports 'only an eNodeB on this host'
finds_after 's,ipv4: .*,ipv4: 10.45.0.0/16,' problem pools '10.45.0.0/16 on radio'
finds_after 's/nat: true/nat: false/' warning forwarding 'net.ipv4.ip_forward=1'
finds_after 's/dns: .*/dns: [10.46.0.1]/' warning dns 'no DNS server runs here'
finds_after 's/nat: true/mtu: 1500/' warning mtu 'mtu to 1464'
finds_after 's/^plmn/redis: [127.0.0.1:7000]\nplmn/;s/^tacs/redis_password: x\ntacs/' \
    problem store '127.0.0.1:7000'

echo "faults of the host"
finds problem store 'apt-get install redis-server' env PATH=/nowhere "$DUNLIN" check
finds problem state 'DUNLIN_DIR' env "DUNLIN_DIR=/tmp/$(printf 'x%.0s' {1..100})" \
    "$DUNLIN" check --config "$file"
powerless=(setpriv --bounding-set=-all --inh-caps=-all "$DUNLIN" check)
finds problem tun 'CAP_NET_ADMIN' "${powerless[@]}"
[[ $OUTPUT == *'"check": "bpf", "result": "warning"'* ]] || fail "no word of eBPF in $OUTPUT"
[[ -e /proc/net/sctp ]] || finds problem sctp 'CAP_NET_RAW' "${powerless[@]}"
nft 'add table ip filter; add chain ip filter FORWARD { type filter hook forward priority 0; policy drop; }'
finds warning firewall 'FORWARD -i dunlin0' "$DUNLIN" check
nft delete table ip filter

echo "the file runs as it is; its ports are then taken for another core, but not for this one"
"$DUNLIN" up >core.log 2>&1 &
CORE_PID=$!
wait_until all_ready
expect 0 'attach passed' "$DUNLIN" sim attach --target
expect 0 '0 problems' "$DUNLIN" check
expect 0 'Redis answers' "$DUNLIN" check --role worker
other=(env "DUNLIN_DIR=$WORK/other" "$DUNLIN" check --config "$file")
finds problem ports 'UDP port 2152.*ss -ulpn' "${other[@]}"
finds problem sctp 'port 36412' "${other[@]}"
stop_core
