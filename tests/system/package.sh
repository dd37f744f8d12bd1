#!/usr/bin/env bash
# The .deb of the binary under test: installed with dpkg in a private overlay of this machine's
# root, which has no checkout; used; upgraded; removed; purged.
# shellcheck source=tests/system/installed.bash
source "$(dirname "$0")/installed.bash"
checkout=$(realpath "$(dirname "$0")/../..")
need_real_root
isolate "$@"

key=465b5ce8b199b49faa5f0a2ee238a6bc
build=$(dirname "$DUNLIN")
unset DUNLIN_DIR TMPDIR

inside() {
    nsenter -t "${holder[root]}" --mount env PATH=/usr/sbin:/usr/bin:/sbin:/bin "$@"
}

package=$(DPKG_DEB_COMPRESSOR_TYPE=none "$checkout/ops/packaging/deb" "$build")
expect 0 'libusrsctp.*redis-server' dpkg-deb --field "$package" Depends

mkdir layers
unshare --mount bash -ec "
    mount -t tmpfs layers layers
    mkdir layers/{changes,work,root}
    mount -t overlay -o lowerdir=/,upperdir=layers/changes,workdir=layers/work root layers/root
    cd layers/root
    mount -t proc proc proc
    mount -t sysfs sysfs sys
    mount -t bpf -o mode=700 bpf sys/fs/bpf
    for directory in dev run tmp; do mount -t tmpfs \$directory \$directory; done
    cp -a /dev/{null,zero,urandom,fd,stdin} dev
    mkdir dev/net dev/shm
    mknod -m 666 dev/net/tun c 10 200
    cp $package tmp/dunlin.deb
    pivot_root . mnt
    umount --lazy /mnt
    exec sleep infinity" &
holder[root]=$!
wait_until is_asleep $!
for directory in "$build" "$checkout" /var/lib/dunlin /etc/dunlin; do
    ! inside test -d "$directory" || inside mount -t tmpfs hidden "$directory"
done
expect 1 '' inside test -e "$checkout/CMakeLists.txt"
# Container images leave documents out, and the triggers of other packages take long.
inside rm -rf /etc/dpkg/dpkg.cfg.d
dpkg=(inside dpkg --no-triggers)

echo "It installs, and enables nothing"
expect 0 'sudo dunlin init' "${dpkg[@]}" --install /tmp/dunlin.deb
expect_equal "$(inside dpkg --verify dunlin)" ""
inside ls /usr/share/{man/man1/dunlin.1.gz,bash-completion/completions/dunlin} \
    /usr/share/doc/dunlin/{docs/install.md,examples/cluster/dunlin.yaml} >/dev/null
expect 0 'ExecStart=/usr/bin/dunlin up' inside cat /lib/systemd/system/dunlin.service
expect 1 '^disabled$' inside systemctl --root=/ is-enabled dunlin
expect_equal "$(inside stat -c %U:%G:%a /etc/dunlin /var/lib/dunlin | xargs)" \
    'root:dunlin:2750 dunlin:dunlin:700'

echo "The demo runs from /"
expect 0 'The demo passed' inside dunlin demo

echo "A core that root starts leaves only the service's files, and outlasts an upgrade"
write_config 'workers: 1'
inside cp /dev/stdin /etc/dunlin/dunlin.yaml <core.yaml
expect 0 'is valid' inside setpriv --reuid dunlin --regid dunlin --clear-groups \
    env DUNLIN_DIR=/var/lib/dunlin dunlin up --check
inside systemctl --root=/ --quiet enable dunlin
nsenter -t "${holder[root]}" --mount /usr/bin/dunlin up >core.log 2>&1 &
CORE_PID=$!
wait_until grep -q 'the core is ready' core.log
expect 0 Added inside dunlin subscriber add 001010000000001 --k $key --opc $key
for command in status 'subscriber list'; do
    expect 1 'use sudo' inside setpriv --reuid nobody --regid nogroup --clear-groups --reset-env sh -c "dunlin $command"
done
expect 0 'Setting up dunlin' "${dpkg[@]}" --install /tmp/dunlin.deb
expect 0 001010000000001 inside dunlin subscriber list
stop_core
expect_equal "$(inside find /var/lib/dunlin ! -user dunlin)" ""

echo "Neither removal nor a purge deletes subscribers or secrets"
before=$(inside find /etc/dunlin /var/lib/dunlin -type f -exec md5sum {} +)
[[ $before =~ secrets && $before =~ appendonly && $before =~ dunlin.yaml ]] || fail "$before"
expect 0 Removing "${dpkg[@]}" --remove dunlin
expect 1 '' inside test -e /usr/bin/dunlin
expect 0 'Kept /etc/dunlin.*Kept /var/lib/dunlin' "${dpkg[@]}" --purge dunlin
expect_equal "$(inside find /etc/dunlin /var/lib/dunlin -type f -exec md5sum {} +)" "$before"
expect_equal "$(inside find /etc/systemd /lib/systemd/system /usr/share/doc -maxdepth 3 -name 'dunlin*')" ""
