#!/usr/bin/env bash
# Packets arrive on every path of the user plane's benchmark. How fast is not a test's business.
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"
isolate "$@"

expect 2 'takes only --quick and --json' "$DUNLIN" bench userplane --ues 5
"$DUNLIN" bench userplane --quick --json >result.json
jq -e '.passed and all(.rows[]; 0 < .arrived and .arrived <= .sent)
    and ([.rows[].path] + (.skipped | keys) | unique) == ["harness", "kernel", "socket", "tc", "xdp"]
    and ([.rows[] | select(.path == "socket") | [.direction, .bytes, .sessions]] | unique | length) == 8
    and all(.skipped[]; test("no permission"))' result.json >/dev/null || fail "$(<result.json)"
