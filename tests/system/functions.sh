#!/usr/bin/env bash
# `dunlin up` starts only what a core's functions need, and `status` asks for no more.
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"
isolate "$@"

roles() {
    status_query '[.processes[].role] | join(" ")'
}

gtp='gtp: {address: 10.200.0.1, peers: 10.200.0.0/24}'

echo "An MME is told what it lacks, and needs no APN and no user plane"
printf '%s\n' 'functions: mme' 'plmn: 001-01' 'tacs: 1' 'address: 10.200.0.1' 'workers: 1' "$gtp" \
    'sgws: {address: 10.200.0.3}' 'pgws: {address: 10.200.0.3}' >core.yaml
expect 1 'MME has no HSS beside it, so it needs diameter' "$DUNLIN" up --config core.yaml
echo 'diameter: {identity: mme.test, peers: {identity: hss.test}}' >>core.yaml
start_core
expect_equal "$(roles)" 'supervisor redis frontend worker api'
expect 0 'functions: mme.*The core is ready' "$DUNLIN" status
expect 2 'has no user plane' "$DUNLIN" userplane
stop_core

echo "An S-GW has a user plane, but no TUN device"
printf '%s\n' 'functions: sgw' 'plmn: 001-01' 'address: 10.200.0.1' 'workers: 1' "$gtp" >core.yaml
start_core
expect_equal "$(roles)" 'supervisor redis frontend worker userplane api'
expect 1 'does not exist' ip link show dunlin0
stop_core

echo "Another vendor's user plane is not started, and the core waits for it"
write_config 'workers: 1' \
    'userplanes: {id: 1, pfcp_address: 127.0.0.9, address: 10.200.0.1, external: true}'
"$DUNLIN" up --config core.yaml >>core.log 2>&1 &
CORE_PID=$!
has_started() {
    [[ $(roles) == 'supervisor redis frontend worker api' ]]
}
wait_until has_started
expect 1 'The core is not ready' "$DUNLIN" status
expect 2 'is external' "$DUNLIN" userplane
stop_core
