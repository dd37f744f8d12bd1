#!/usr/bin/env bash
# The first test of unit/diameter_stack.c, whose HSS uses SCTP where the kernel has it.
set -euo pipefail

exec "$(dirname "$0")/../tools/with-kernel-sctp" "$(dirname "$DUNLIN")/tests/test_diameter_stack" 'it_dials*'
