#!/usr/bin/env bash
# A core that selects by DNS: dnsmasq names an S-GW that is not there, and later falls silent.
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"
isolate "$@"

worker_has_counted() {
    [[ $(status_query ".processes[] | select(.role == \"worker\") | .counters.$1 > 0") == true ]]
}

# Every attach must pass, but on a busy machine DNS may be too late to have a part in the first.
attach_until_counted() {
    local deadline=$((SECONDS + 60))
    while expect 0 passed "$DUNLIN" sim attach-guti --target && ! worker_has_counted "$1"; do
        ((SECONDS < deadline)) || fail "the worker never counted $1"
    done
}

/usr/sbin/dnsmasq --no-daemon --conf-file=/dev/null --no-resolv --no-hosts --local=/#/ \
    --listen-address=127.0.0.53 --bind-interfaces --local-ttl=600 \
    --naptr-record=tac-lb01.tac-hb00.tac.epc.mnc001.mcc001.3gppnetwork.org,1,1,a,x-3gpp-sgw:x-s11,,sgw.test \
    --host-record=sgw.test,127.0.0.20 >dnsmasq.log 2>&1 &
dnsmasq=$!
write_config 'workers: 1' 'gtp: {address: 127.0.0.10, retry: 50ms}' 'resolvers: [127.0.0.53]'
start_core

echo "The S-GW that DNS names is tried, and a foreign GUTI waits for its MME's name"
attach_until_counted mme_second_choices
worker_has_counted dns_waits || attach_until_counted dns_waits
expect 0 '127\.0\.0\.20' "$DUNLIN" status

echo "Silent DNS costs no attach"
kill -STOP "$dnsmasq"
kill -KILL "$(pids_of worker)"
wait_until worker_has_counted dns_waits_expired
expect 0 passed "$DUNLIN" sim attach-guti --target
stop_core
