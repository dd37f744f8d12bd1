#!/usr/bin/env bash
# The systemd units: what systemd-analyze says of them, and that their privileges are enough.
# shellcheck source=tests/system/installed.bash
source "$(dirname "$0")/installed.bash"
need_real_root
isolate "$@"
install_dunlin

key=465b5ce8b199b49faa5f0a2ee238a6bc

# The user and the permitted capabilities of a role's first process.
privileges_of() {
    local pid
    pid=$(status_on one "first(.processes[] | select(.role == \"$1\")).pid")
    echo "$(on one ps -o user= "$pid") $(awk '/^CapPrm/ {print $2}' "/proc/$pid/status")"
}

expect_least_privileges() {
    wait_until holds_on one 'any(.processes[]; .role == "api")'
    expect_equal "$(privileges_of api)" 'dunlin 0000000000000000'
    expect_equal "$(privileges_of worker)" 'dunlin 0000000000000000'
    expect_equal "$(privileges_of frontend)" 'dunlin 0000000000002000'  # NET_RAW
    expect_equal "$(privileges_of userplane)" 'dunlin 000000c000001000' # BPF, PERFMON, NET_ADMIN
}

await_core() {
    wait_until holds_on one '.ready and all(.processes[]; .ready)'
}

expect_only_the_services_files() {
    expect_equal "$(on one find /var/lib/dunlin ! -user dunlin)" ""
}

echo "systemd accepts the units, and finds them little exposed"
MANPATH=$PREFIX/share/man expect 0 '' systemd-analyze verify "$UNITS"/*
[[ $OUTPUT != *dunlin* ]] || fail "$OUTPUT" # it also remarks on the host's own units
for unit in "$UNITS"/*.service; do
    threshold=16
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
on one sysctl -qw net.ipv4.ip_forward=0

echo "Root, starting a core by hand, becomes the service's user"
nsenter -t "${holder[one]}" --net --mount dunlin up >>one.log 2>&1 &
started[one/by-hand]=$!
await_core
expect_equal "$(privileges_of worker)" 'dunlin 0000000000000400' # NET_BIND_SERVICE
expect 0 Added on one dunlin subscriber add 001010000000001 --k $key --opc $key
stop_unit one by-hand
mv one.log by-hand.log
expect_only_the_services_files

echo "dunlin.service serves a UE, and each child has only what it needs"
on one sysctl -qw net.ipv4.ip_forward=0
start_unit one dunlin.service
await_core
expect_least_privileges
expect_equal "$(privileges_of redis)" 'dunlin 0000000000000000'
expect_equal "$(on one sysctl -n net.ipv4.ip_forward)" 1
expect 0 001010000000001 on one dunlin subscriber list
expect 0 'attach passed' on one dunlin sim attach --target
fast_path=$(status_on one '.processes[].fast_path // empty')
expect_only_the_services_files
stop_unit one dunlin.service

echo "So do the units of the roles"
on one tee -a /etc/dunlin/dunlin.yaml <<<'redis: 127.0.0.1:7001' >/dev/null
on one tee /etc/dunlin/redis.conf <<<'bind 127.0.0.1' >/dev/null
for role in store@7001 userplane worker@1 frontend api; do
    start_unit one "dunlin-$role.service"
done
await_core
expect_least_privileges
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
