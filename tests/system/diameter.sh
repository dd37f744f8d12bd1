#!/usr/bin/env bash
# Two cores speak S6a through freeDiameterd, in different realms.
#
#                        +── TLS ── relay1, preferred ── TLS ──+
#     eNodeB ── mme ─────+                                     +───── hss
#                        +── TCP ── relay2 ───────────── TCP ──+
#
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"
isolate "$@"
command -v freeDiameterd >/dev/null || skip "freeDiameterd is not installed"

for host in 2 11 21 22; do
    ip address add "10.200.0.$host/32" dev lo
done
keys=(--k 000102030405060708090a0b0c0d0e0f --opc 101112131415161718191a1b1c1d1e1f)

new_key() {
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 \
        -keyout "$1.key" -out "$1.pem" -subj "/CN=$1" "${@:2}" 2>/dev/null
}

new_key ca
for name in mme.visited.test hss.home.test relay1.ipx.test relay2.ipx.test guest.visited.test; do
    new_key $name -CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE \
        -addext "subjectAltName=DNS:$name"
done

start_relay() {
    local name=relay$1.ipx.test
    echo 'ALLOW_IPSEC *.test' >acl.conf
    cat >"$name.conf" <<END
Identity = "$name"; Realm = "ipx.test"; ListenOn = "10.200.0.2$1"; No_SCTP; No_IPv6;
TLS_Cred = "$WORK/$name.pem", "$WORK/$name.key"; TLS_CA = "$WORK/ca.pem";
LoadExtension = "acl_wl.fdx" : "$WORK/acl.conf";
END
    freeDiameterd -c "$WORK/$name.conf" >"$name.log" 2>&1 &
    relays[$1]=$!
    wait_until is_listening "10.200.0.2$1:5868"
}

is_listening() {
    [[ $(ss -Hltn src "$1") ]]
}

# diameter_of IDENTITY [MORE PEERS]
diameter_of() {
    echo "diameter: {identity: $1, realm: ${1#*.}, hss_realm: home.test, reconnect: 1s," \
        "tls: {certificate: $WORK/$1.pem, key: $WORK/$1.key, ca: $WORK/ca.pem}, peers: [" \
        "{identity: relay1.ipx.test, address: 10.200.0.21, tls: true, priority: 1, realms: ['*']}," \
        "{identity: relay2.ipx.test, address: 10.200.0.22, priority: 2, realms: ['*']}, ${2-}]}"
}

at_hss() {
    DUNLIN_DIR=$WORK/hss "$@"
}

figure() {
    status_query ".processes[] | select(.role == \"frontend\") | .$1"
}

has_peers() {
    [[ $(figure diameter_open_peers) == "$1" && $(at_hss figure diameter_open_peers) == "$1" ]]
}

attach() {
    "$DUNLIN" bench attach --target 10.200.0.1 --local 10.200.0.2 --imsi 001010000000001 \
        "${keys[@]}" --ues 1 >>bench.log 2>&1 || fail "the UE did not attach"
}

relays=()
start_relay 1
start_relay 2
printf '%s\n' 'plmn: 001-01' 'address: 10.200.0.11' 'functions: hss' 'workers: 1' \
    'apns: [{name: internet}]' \
    "$(diameter_of hss.home.test)" >hss.yaml
DUNLIN_DIR=$WORK/hss "$DUNLIN" up --config hss.yaml >hss.log 2>&1 &
hss=$!
write_config 'functions: [mme, sgw, pgw, pcrf]' 'workers: 1' \
    "$(diameter_of mme.visited.test '{identity: af.visited.test, tls: true}')"
start_core
wait_until at_hss all_ready
at_hss "$DUNLIN" subscriber add 001010000000001 "${keys[@]}" --apn internet
wait_until has_peers 2
expect 0 'relay1.ipx.test +open +ipx.test +relay.*af.visited.test +closed' "$DUNLIN" status
for state in 'relay1.ipx.test"} 1' 'af.visited.test"} 0'; do
    expect 0 '' exposes "$(figure metrics | head -n 1)" "dunlin_peer_up{protocol=\"diameter\",peer=\"$state"
done

echo "over TLS"
kill -STOP "${relays[2]}"
attach
expect_equal "$(figure counters.diameter_requests_unanswered)" 0
kill -CONT "${relays[2]}"

echo "a certificate for another name"
# A CER: the header, Origin-Host af.visited.test, Origin-Realm, address, vendor, product, and Rx.
cer='0100006c 80000101 00000000 00000001 00000001
     00000108 40000017 61662e76 69736974 65642e74 65737400  00000128 4000000c 74657374
     00000101 4000000e 00010ac8 00020000  0000010a 4000000c 00000000
     0000010d 0000000c 74657374  00000102 4000000c 01000014'
basenc --base16 --decode --ignore-garbage <<<"${cer^^}" |
    timeout 60 openssl s_client -quiet -connect 10.200.0.1:5868 -CAfile ca.pem \
        -cert guest.visited.test.pem -key guest.visited.test.key >/dev/null 2>client.log || true
expect 0 'af.visited.test: its certificate is for another name' cat core.log
expect_equal "$(figure diameter_open_peers)" 2

echo "a frontend dies"
kill -KILL "$(at_hss pids_of frontend)"
wait_until at_hss all_ready
wait_until has_peers 2
attach

echo "the preferred relay freezes"
kill -STOP "${relays[1]}"
attach
(($(figure counters.diameter_failovers) > 0)) || fail "no request went to the second relay"

echo "and dies"
kill -KILL "${relays[1]}"
wait_until has_peers 1
attach
stop_core
CORE_PID=$hss
mv hss.log core.log
stop_core
kill -KILL "${relays[2]}"

echo "what cannot start says why"
rm mme.visited.test.key
"$DUNLIN" up --config core.yaml >failure.log 2>&1 &
wait_until grep -q 'cannot read .*mme.visited.test.key' failure.log
