#!/usr/bin/env bash
# --help, the manual page and bash completion, which all come from the tables of commands.
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"
isolate "$@"

# offers EXPECTED WORD...: what Tab offers for the last word, as an extended regular expression.
offers() {
    COMP_WORDS=("$DUNLIN" "${@:2}") COMP_CWORD=$(($# - 1)) COMPREPLY=()
    _dunlin "$DUNLIN" || true
    [[ ${COMPREPLY[*]} =~ ^($1)$ ]] || fail "dunlin ${*:2}: expected /$1/, got: ${COMPREPLY[*]}"
}

expect 0 $'First steps:\n.*  up .*  subscriber add .*\nSubscribers:\n' "$DUNLIN" --help
mapfile -t commands < <(sed -nE 's/^  ([a-z-]+( [a-z-]+)?) .*/\1/p' <<<"$OUTPUT")
((${#commands[@]} > 30)) || fail "--help lists only: ${commands[*]}"
expect_equal "$(printf '%s\n' "${commands[@]}" | sort | uniq -d)" ""

"$DUNLIN" manual >dunlin.1
LC_ALL=C.UTF-8 MANWIDTH=80 man --warnings=w -l dunlin.1 >page 2>warnings
expect_equal "$(<warnings)" ""
for heading in NAME SYNOPSIS DESCRIPTION COMMANDS 'EXIT STATUS' ENVIRONMENT FILES EXAMPLES; do
    grep -qx "$heading" page || fail "the manual page has no $heading"
done

"$DUNLIN" completion >completion.bash
shellcheck --shell=bash completion.bash
# shellcheck source=/dev/null
source completion.bash
expect 0 '-F _dunlin dunlin' complete -p dunlin

for command in "${commands[@]}"; do
    read -ra words <<<"$command"
    grep -qE "^ +dunlin $command( [[A-Z].*)?$" page || fail "the manual page lacks $command"
    offers "(.* )?${words[-1]}( .*)?" "${words[@]}"
done
for command in 'subscriber add' up bench; do
    read -ra words <<<"$command"
    options=$("$DUNLIN" "${words[@]}" --help | grep -oE '^  --[a-z0-9-]+' | tr -d ' ' | paste -sd ' ')
    offers "$(tr ' ' '\n' <<<"$options --help" | sort | paste -sd ' ')" "${words[@]}" --
    for option in $options; do
        grep -qE -- "^ +$option( |$)" page || fail "the manual page lacks $option"
    done
done

touch 'sims of may.csv' site.yaml
offers subscriber subs
offers --version --v
offers 'drain list remove resume' userplane ''
offers --node userplane --no
offers site.yaml up --config sit
offers site.yaml up --config = sit
offers 'sims of may.csv' subscriber import sim
offers 'sims of may.csv' subscriber import --config site.yaml sim
offers '' subscriber import site.yaml sim
offers '' subscriber add --k ''
offers '' nonsense ''
offers 'x2-handover' sim x2-h
offers '' sim attach x2-h
offers 'worker-freeze worker-kill' drill --ues 5 worker-
offers service-request bench --json serv
