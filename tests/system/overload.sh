#!/usr/bin/env bash
# `dunlin mme overload` reaches the frontend, and the next one too.
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"
isolate "$@"

control_is() {
    [[ $(status_query '.processes[] | select(.role == "frontend") | .overload_control') == "$1" ]]
}

write_config 'workers: 1'
start_core
control_is auto || fail "overload control does not start as auto"
expect 2 'MODE must be' "$DUNLIN" mme overload 1
expect 2 'reject-data' "$DUNLIN" mme overload on --action all
expect 2 'from 1 to 100' "$DUNLIN" mme overload on --percent 101
expect 2 'only with on' "$DUNLIN" mme overload off --percent 5
expect 1 'no such MME' "$DUNLIN" mme overload 2 off
expect 0 '^MME 1: ' "$DUNLIN" mme overload on --action reject-data --percent 30
wait_until control_is 'on reject-data 30'

pid=$(pids_of frontend)
kill -KILL "$pid"
wait_until is_gone "$pid"
wait_until control_is 'on reject-data 30'
expect 0 '^MME 1: ' "$DUNLIN" mme overload 1 auto
wait_until control_is auto
stop_core
