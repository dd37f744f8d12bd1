#!/usr/bin/env bash
# The tests of unit/sctp.c on the libsctp back end. The first of them checks that a kernel with SCTP
# gets that back end.
set -euo pipefail

exec "$(dirname "$0")/../tools/with-kernel-sctp" "$(dirname "$DUNLIN")/tests/test_sctp"
