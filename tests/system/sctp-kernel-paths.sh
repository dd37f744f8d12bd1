#!/usr/bin/env bash
# The tests of unit/sctp_paths.c on the libsctp back end.
set -euo pipefail

exec "$(dirname "$0")/../tools/with-kernel-sctp" "$(dirname "$DUNLIN")/tests/test_sctp_paths"
