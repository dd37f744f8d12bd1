# shellcheck shell=bash
# Machines on which Dunlin is installed, for tests that run the shipped units with no systemd. Each
# is a network namespace, and a mount namespace with its own /etc, /var/lib and BPF file system.
# shellcheck source=tests/system/lib.bash
source "$(dirname "${BASH_SOURCE[0]}")/lib.bash"

declare -A holder started

need_real_root() {
    [[ $(awk '{print $3}' /proc/self/uid_map) == 4294967295 && $EUID == 0 ]] ||
        skip "only root can run a process as another user"
    grep -qw overlay /proc/filesystems || modprobe overlay || skip "the kernel has no overlayfs"
}

# Installs under $PREFIX, which has the units in $UNITS.
install_dunlin() {
    PREFIX=$WORK/prefix UNITS=$WORK/prefix/lib/systemd/system
    chmod 755 "$WORK"
    cmake --install "$(dirname "$DUNLIN")" --prefix "$PREFIX" >/dev/null
    PATH=$PREFIX/bin:$PATH
    unset DUNLIN_DIR
}

is_asleep() {
    [[ $(<"/proc/$1/comm") == sleep ]]
}

# on MACHINE COMMAND...
on() {
    nsenter -t "${holder[$1]}" --net --mount --wd="$WORK" "${@:2}"
}

# The devices and the BPF file system get the modes that systemd gives them.
add_machine() {
    unshare --net --mount sleep infinity &
    holder[$1]=$!
    wait_until is_asleep $!
    on "$1" bash -e <<END
ip link set lo up
mount -t tmpfs -o mode=755 state /var/lib
mkdir /var/lib/{changes,work}
mount -t overlay -o lowerdir=/etc,upperdir=/var/lib/changes,workdir=/var/lib/work etc /etc
rm -rf /etc/dunlin
mount -t tmpfs -o mode=755 devices /dev/net
mknod -m 666 /dev/net/tun c 10 200
mount -t bpf -o mode=700 bpf /sys/fs/bpf
systemd-sysusers $PREFIX/lib/sysusers.d/dunlin.conf 2>/dev/null
systemd-tmpfiles --create $PREFIX/lib/tmpfiles.d/dunlin.conf
END
}

# setting UNIT KEY: its values, with the instance filled in.
setting() {
    local instance=${1#*@}
    sed -n "s/%i/${instance%.service}/g; s/^$2=//p" "$UNITS/${1/@*./@.}"
}

capabilities() {
    setting "$1" "$2" | tr 'A-Z ' 'a-z,' | sed 's/cap_/+/g; s/^/-all,/; s/,$//' | grep . || echo -all
}

# start_unit MACHINE UNIT: runs it with the user, capabilities, environment and directories that
# the unit names. Its pid is ${started[MACHINE/UNIT]}.
start_unit() {
    local user bind
    user=$(setting "$2" User) bind=$(setting "$2" BindPaths | sed 's/^-//; s/:/ /')
    nsenter -t "${holder[$1]}" --net --mount unshare --mount bash -eac "
        $(setting "$2" Environment)
        $(setting "$2" EnvironmentFile | sed -E 's/^-(.*)/[[ ! -e \1 ]] || source \1/')
        install -d -o $user -g $user -m 700 /var/lib/$(setting "$2" StateDirectory)
        ${bind:+mount --bind $bind}
        exec setpriv --reuid $user --regid $(setting "$2" Group) --clear-groups --no-new-privs \
            --bounding-set $(capabilities "$2" CapabilityBoundingSet) \
            --inh-caps $(capabilities "$2" AmbientCapabilities) \
            --ambient-caps $(capabilities "$2" AmbientCapabilities) $(setting "$2" ExecStart)" \
        >>"$WORK/$1.log" 2>&1 &
    started[$1/$2]=$!
}

stop_unit() {
    kill -TERM "${started[$1/$2]}"
    wait "${started[$1/$2]}" || fail "$2 on $1 exited with status $?"
}

# status_on MACHINE FILTER
status_on() {
    { on "$1" dunlin status --json || true; } | jq -r "$2"
}

# holds_on MACHINE FILTER: the filter is true of the status.
holds_on() {
    [[ $(status_on "$@") == true ]]
}
