#!/usr/bin/env bash
# Every test that docs/conformance.md or docs/limits.md names exists, so does every counter of a
# limit, and every link between pages leads somewhere.
root=$(realpath "$(dirname "$0")/../..")
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"

known=$(
    "$DUNLIN" sim --list | sed 's|^|sim/|'
    "$DUNLIN" drill --list | sed 's|^|drill/|'
    basename -s .c "$root"/tests/unit/*.c | sed 's|^|unit/|'
    basename -s .sh "$root"/tests/system/*.sh | sed 's|^|system/|'
    cd "$root/tests" && grep -oE '^TEST\(\w+' unit/*.c | sed 's|\.c:TEST(|:|'
)
for page in docs/conformance.md docs/limits.md; do
    named=$(grep '^| ' "$root/$page" | grep -oE '`(sim|drill|unit|system)/[a-z0-9_:-]+' | cut -c 2-) ||
        fail "$page names no test"
    if missing=$(grep -vxFf <(echo "$known") <<<"$named"); then
        fail "$page names what is no test: $missing"
    fi
done

counters=$(cd "$root" && grep -rhoE 'COUNTER\(\w+' common frontend ops store userplane workers)
named=$(cut -s -d '|' -f 5 "$root/docs/limits.md" | grep -oE '\w+_\w+' | sed 's/^/COUNTER(/') ||
    fail "docs/limits.md names no counter"
if missing=$(grep -vxFf <(echo "$counters") <<<"$named"); then
    fail "docs/limits.md names what is no counter: $missing"
fi

for page in "$root/README.md" "$root"/docs/*.md; do
    while read -r target; do
        [[ -e $(dirname "$page")/$target ]] || fail "$page links to $target, which is not there"
    done < <(grep -oE '\]\([a-z/-]+\.md' "$page" | cut -c 3-)
done
echo "the references are good"
