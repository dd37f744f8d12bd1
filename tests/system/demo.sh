#!/usr/bin/env bash
# The demo, with its default ciphering, as a pipe and tshark see it.
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"
# shellcheck source=tests/system/capture.bash
source "$(dirname "$0")/capture.bash"
isolate "$@"

mkdir scratch
TMPDIR=$WORK/scratch expect 0 'SIGKILL for worker.*100 attached.*100 UEs got an answer' \
    "$DUNLIN" demo --pcap demo.pcap
[[ $OUTPUT =~ '100 detached'.*'100 Attach Requests'.*' 0 leftovers' ]] || fail "$OUTPUT"
[[ $OUTPUT != *$'\e'* ]] || fail "escape codes in a pipe"
expect_equal "$(ls -A scratch)" ""
check_capture demo.pcap demo

# Packets bundle PDUs, so these are counted one by one.
tshark -n -r demo.pcap -o nas-eps.null_decipher:FALSE -T fields -e nas_eps.nas_msg_emm_type \
    2>/dev/null | tr , '\n' >types
expect_equal "$(grep -cx 0x41 types) Attach Requests" "100 Attach Requests"
