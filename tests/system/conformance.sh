#!/usr/bin/env bash
# Every test that docs/conformance.md names exists, and every link between pages leads somewhere.
root=$(realpath "$(dirname "$0")/../..")
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"

known=$(
    "$DUNLIN" sim --list | sed 's|^|sim/|'
    "$DUNLIN" drill --list | sed 's|^|drill/|'
    basename -s .c "$root"/tests/unit/*.c | sed 's|^|unit/|'
)
mapfile -t named < <(grep '^| ' "$root/docs/conformance.md" | grep -oE '(sim|drill|unit)/[a-z0-9_-]+')
((${#named[@]})) || fail "docs/conformance.md names no test"
for name in "${named[@]}"; do
    grep -qx "$name" <<<"$known" || fail "docs/conformance.md names $name, which is no test"
done

for page in "$root/README.md" "$root"/docs/*.md; do
    while read -r target; do
        [[ -e $(dirname "$page")/$target ]] || fail "$page links to $target, which is not there"
    done < <(grep -oE '\]\([a-z/-]+\.md' "$page" | cut -c 3-)
done
echo "the ${#named[@]} references to tests are good"
