#!/usr/bin/env bash
# An attach over the kernel's SCTP: this one's if it has any, else that of a guest.
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"

# The guest shares the host's /tmp in a way that cannot hold a socket.
result=$("$(dirname "$0")/../tools/with-kernel-sctp" \
    env TMPDIR=/dev/shm "$DUNLIN" sim attach --json --timeout 200)
expect_equal "$(grep '^{' <<<"$result" | jq -r '"\(.passed) \(.sctp)"')" "true kernel"
