#!/usr/bin/env bash
# What each version stored, and its configuration, opens whole in this one.
fixtures=$(dirname "$(realpath "$0")")/../fixtures
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"
# shellcheck source=tests/fixtures/facts.bash
source "$fixtures/facts.bash"
isolate "$@"

# A later version may show more, but nothing less or else.
lost_facts() {
    facts | jq -c --slurpfile old "$1" '. as $new | $old[0] as $old
        | [$old | paths(scalars | true) | . as $path
           | select(($old | getpath($path)) != ($new | getpath($path))) | join(".")]'
}

has_sessions() {
    [[ $(status_query '.processes[] | select(.role == "userplane") | .sessions') == "$1" ]]
}

ip address add 10.200.0.2/32 dev lo
for fixture in "$fixtures"/*/; do
    echo "Version $(basename "$fixture")"
    rm -rf "$DUNLIN_DIR"
    mkdir "$DUNLIN_DIR"
    cp -r "$fixture"/{appendonlydir,secrets} "$DUNLIN_DIR"
    chmod -R go= "$DUNLIN_DIR"
    cp "$fixture/dunlin.yaml" core.yaml
    start_core
    wait_until has_sessions "$(jq '[.ues[].pdns[]] | length' "$fixture/facts.json")"
    expect_equal "$(lost_facts "$fixture/facts.json")" '[]'
    wait_until "$DUNLIN" audit

    IFS=, read -r imsi k opc _ < <("$DUNLIN" subscriber export --keys | sed -n 2p)
    "$DUNLIN" bench attach --target 10.200.0.1 --local 10.200.0.2 --imsi "$imsi" --k "$k" --opc "$opc" \
        --ues 1 --enbs 1 >attach.log 2>&1 || fail "$imsi cannot attach with its stored keys"
    stop_core
done
