#!/usr/bin/env bash
# What `dunlin reload` and SIGHUP do to the processes, the host and the log. The scenarios
# reload-policy, reload-pools and reload-areas show what they do to eNodeBs and UEs.
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"
isolate "$@"

secret=a-radius-secret
ims='  - {name: ims, ipv4: 10.46.0.0/24, ipv6: "2001:db8:46::/48", nat: true}'
radius="  - {name: firm, ipv4: 10.47.0.0/24, radius: {servers: [127.0.0.1], secret: $secret}}"

digests() {
    status_query '[.processes[] | select(.role != "redis") | .config] | unique | join(" ")'
}

all_have() {
    [[ $(digests) == "$1" ]]
}

counted() {
    status_query ".processes[] | select(.role == \"$1\") | .counters.$2"
}

tun_addresses() {
    ip -json address show dunlin0 |
        jq -r '[.[0].addr_info[] | select(.scope == "global") | "\(.local)/\(.prefixlen)"] | sort | join(" ")'
}

is_refused() {
    expect 1 "$1.*The old configuration stays in force" "$DUNLIN" reload
    expect_equal "$(digests)" "$digest"
    cmp -s good.yaml "$DUNLIN_DIR/running.yaml" || fail "running.yaml has changed"
}

expect 1 'no core is running' "$DUNLIN" reload
write_config 'workers: 1'
start_core
pids=$(status_query '[.processes[].pid] | sort')
expect 0 'No setting has changed' "$DUNLIN" reload

echo "a change is shown, and then in force everywhere"
write_config "$ims" "$radius" 'workers: 1' 'timers: {t3412: 3240s, t3413: 2s}' 'time_zone: "+01:00"'
expect 0 '3 changes would be made' "$DUNLIN" reload --dry-run
expect_equal "$(tun_addresses)" 10.45.0.1/16
expect 0 . "$DUNLIN" reload --json
digest=$(jq -r .config <<<"$OUTPUT")
expect_equal "$(jq -r '.changes | map("\(.key) \(.from) \(.to)") | join("; ")' <<<"$OUTPUT")" \
    'time_zone host +01:00; timers.t3413 4s 2s; apns [internet] [internet, ims, firm]'
expect_equal "$(digests)" "$digest"
expect_equal "$(tun_addresses)" '10.45.0.1/16 10.46.0.1/24 10.47.0.1/24 2001:db8:46::1/48'
expect 0 'saddr 10.46.0.0/24 .*masquerade' nft list ruleset
expect_equal "$(status_query '[.processes[].counters.config_reloads // empty] | unique | @sh')" 1

echo "a secret is never shown"
sed -i "s/$secret/$secret-too/" core.yaml
expect 0 '^apns\[firm\].radius.secret: changed' "$DUNLIN" reload
cp core.yaml good.yaml

echo "a file that is bad, needs a restart or is gone changes nothing"
write_config 'workers: 1' 'weight: 300'
is_refused 'core.yaml:7: weight: "300" is not allowed'
write_config 'workers: 2' 'mme_code: 7' 'weight: 3'
is_refused 'core.yaml: workers, mme_code: cannot change while the core runs'
write_config "${ims/nat/ipv6_prefix_length: 56, nat}" 'workers: 1'
is_refused 'apns\[ims\].ipv6_prefix_length: UEs may hold shares of another length'
write_config 'workers: 1' $'redis_password: \xe2\x80\x9cpasted\xe2\x80\x9d'
is_refused 'redis_password: .*Line 7 has a curly quote'
rm core.yaml
is_refused 'cannot read .*core.yaml'
expect_equal "$(counted supervisor config_reloads_refused)" 5

echo "so does one that the host refuses"
write_config '  - {name: six, ipv4: 10.48.0.0/24, ipv6: "2001:db8:48::/48"}' "$ims" 'workers: 1'
echo 1 >/proc/sys/net/ipv6/conf/dunlin0/disable_ipv6
is_refused 'the user plane cannot set up the pools'
expect_equal "$(tun_addresses)" '10.45.0.1/16 10.46.0.1/24 10.47.0.1/24'
echo 0 >/proc/sys/net/ipv6/conf/dunlin0/disable_ipv6
expect_equal "$(status_query '[.processes[].pid] | sort')" "$pids"

echo "a child that is replaced gets the old one"
worker=$(pids_of worker)
kill -KILL "$worker"
wait_until is_gone "$worker"
wait_until all_ready
wait_until all_have "$digest"

echo "SIGHUP does the same, here with the log in JSON from then on"
write_config 'workers: 1' 'log_format: json'
kill -HUP "$CORE_PID"
wait_until grep -q '"message":"reloaded log_format: text -> json"' core.log
wait_until all_have "$(status_query '.processes[0].config')"
expect_equal "$(tun_addresses)" 10.45.0.1/16
expect_equal "$(nft list ruleset)" ''
expect 0 'attach passed' "$DUNLIN" sim attach --target
redis-cli -s "$DUNLIN_DIR/redis.sock" eval 'redis.log(redis.LOG_WARNING, "a warning")' 0 >/dev/null
wait_until grep -q '"role":"supervisor".*"message":"Redis: a warning"' core.log

echo "a role by itself keeps its overrides"
cp core.yaml second.yaml
ip address add 10.200.0.2/32 dev lo
echo 'pfcp_peers: [127.0.0.0/24]' | tee -a core.yaml >>second.yaml
expect 0 'pfcp_peers: none -> \[127.0.0.0/24\]' "$DUNLIN" reload
"$DUNLIN" frontend --config second.yaml --mme-code 2 --address 10.200.0.2 --weight 9 \
    --pfcp-address 127.0.0.3 >second.log 2>&1 &
second=$!
wait_until grep -q 'listening for eNodeBs' second.log
printf '%s\n' 'weight: 50' 'mme_name: east' | tee -a core.yaml >>second.yaml
kill -HUP "$second"
wait_until grep -q 'reloaded mme_name: dunlin -> east' second.log
expect 0 'weight: 255 -> 50' "$DUNLIN" reload

weights_are() {
    [[ $("$DUNLIN" mme list --json | jq -r '.mmes | map("\(.mme_code):\(.weight)") | join(" ")') == "$1" ]]
}
wait_until weights_are '1:50 2:9'
kill -TERM "$second"
wait "$second" || fail "the second frontend exited with status $?"
stop_core

echo "each line of the log is an object, and names its subscriber"
sed -n '/"message":"Redis: /,$p' core.log | cat - second.log |
    jq -es 'all(.time and .level and .role and .pid and .message)' >/dev/null || fail "a line is no JSON"
grep -qE '^\{.*"role":"worker".*"imsi":"([0-9]{15})","message":"\1: ' core.log || fail "no line has an imsi"
if grep "$secret" core.log; then
    fail "the log has a secret"
fi
