#!/usr/bin/env bash
# The systemd units: what systemd-analyze says of them, and that their privileges are enough.
# shellcheck source=tests/system/installed.bash
source "$(dirname "$0")/installed.bash"
need_real_root
isolate "$@"
install_dunlin

key=465b5ce8b199b49faa5f0a2ee238a6bc

# expect_privileges [ROLE:MASK]...: the user and the permitted capabilities of these processes, and of
# the four roles. 2000 is NET_RAW, 1000 is NET_ADMIN, and c000000000 is BPF and PERFMON.
expect_privileges() {
    local wanted pid status
    status=$(status_on one .)
    for wanted in api:0 worker:0 frontend:2000 userplane:c000001000 "$@"; do
        pid=$(jq "first(.processes[] | select(.role == \"${wanted%:*}\")).pid" <<<"$status")
        expect_equal "$(on one ps -o user= "$pid")" dunlin
        expect 0 "^CapPrm:.0*${wanted#*:}\$" grep CapPrm "/proc/$pid/status"
    done
}

await_core() {
    wait_until holds_on one '.ready and (.processes | all(.ready) and any(.role == "api"))'
}

echo "systemd accepts the units, and finds them little exposed"
expect 0 '' systemd-analyze verify --man=no "$UNITS"/*
[[ $OUTPUT != *dunlin* ]] || fail "$OUTPUT" # it also remarks on the host's own units
for unit in "$UNITS"/*.service; do
    threshold=18
    ! grep -q '^AmbientCapabilities' "$unit" || threshold=25
    expect 0 'exposure level' systemd-analyze security --offline=true --threshold=$threshold "$unit"
done

add_machine one
on one ip link add s1 up type veth peer name far
on one ip link set far up
on one ip address add 10.200.0.1/24 dev s1
on one cp /dev/stdin /etc/dunlin/dunlin.yaml <<END
plmn: 001-01
tacs: [1]
address: 10.200.0.1
workers: 1
apns: [{name: internet, ipv4: 10.45.0.0/16, dns: [10.45.0.1], nat: true}]
END
on one chmod 640 /etc/dunlin/dunlin.yaml

echo "dunlin.service serves a UE, and each child has only what it needs"
on one sysctl -qw net.ipv4.ip_forward=0
start_unit one dunlin.service
await_core
expect_privileges redis:0
expect_equal "$(on one sysctl -n net.ipv4.ip_forward)" 1
expect 0 Added on one dunlin subscriber add 001010000000001 --k $key --opc $key
expect 0 'attach passed' on one dunlin sim attach --target
fast_path=$(status_on one '.processes[].fast_path // empty')
expect_equal "$(on one find /var/lib/dunlin ! -user dunlin)" ""
stop_unit one dunlin.service

echo "So do the units of the roles"
on one tee -a /etc/dunlin/dunlin.yaml <<<'redis: 127.0.0.1:7001' >/dev/null
on one tee /etc/dunlin/redis.conf <<<'bind 127.0.0.1' >/dev/null
for role in store@7001 userplane worker@1 frontend api; do
    start_unit one "dunlin-$role.service"
done
await_core
expect_privileges
expect 0 'attach passed' on one dunlin sim attach --target

if [[ $fast_path == tc ]]; then
    echo "The user plane pins its maps where root finds them"
    stop_unit one dunlin-userplane.service
    expect 0 /entries on one find /sys/fs/bpf/dunlin
    on one dunlin userplane remove
    expect_equal "$(on one ls /sys/fs/bpf/dunlin)" ""
fi
if grep -E 'Sanitizer|runtime error|not permitted|[Pp]ermission' one.log; then
    fail "a process was refused something"
fi
