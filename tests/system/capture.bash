# shellcheck shell=bash
# Checks a capture as tshark reads it, against a table in expect/. A line of a table is one of:
#
#   some FILTER     at least one packet matches the display filter
#   none FILTER     no packet does
#   3 FILTER        exactly so many do; count only what is never bundled or sent again
#   excuse FILTER   these packets may be malformed; no others may, nor have an expert error
#   ciphered        NAS is ciphered: the scenario runs without --ciphering eea0
#   # a comment
#
# All the filters are columns of one run of tshark's io,stat, so they cannot hold a comma.

EXPECT=$(dirname "$(realpath "${BASH_SOURCE[0]}")")/expect

is_ciphered() {
    grep -qsx ciphered "$EXPECT/$1"
}

# The table of NAME or, with --split, what it says of the radio's own packets, whichever core
# sends them; and then the tables split/all and split/NAME.
table_of() {
    if [[ -z ${2-} ]]; then
        [[ ! -e $EXPECT/$1 ]] || cat "$EXPECT/$1"
        return
    fi
    table_of "$1" | sed -E -e '/pfcp/d' \
        -e 's/ip\.src == 10\.200\.0\.1\b/ip.dst == 10.200.0.2/g' \
        -e 's/^(some|none|[0-9]+) +(.*)/\1 ip.addr == 10.200.0.2 \&\& (\2)/'
    table_of split/all
    table_of "split/$1"
}

# check_capture FILE NAME [--split]
check_capture() {
    local wanted=(some) filters=(s1ap) excused=frame.number==0 options=() word filter
    while read -r word filter; do
        [[ $word == '#'* || $filter != *,* ]] || fail "expect/$2: a comma in: $filter"
        case $word in
        '' | '#'*) ;;
        ciphered) options=(-o nas-eps.null_decipher:FALSE) ;;
        excuse) excused+=" || ($filter)" ;;
        some | none | [0-9]*) wanted+=("$word") filters+=("$filter") ;;
        *) fail "expect/$2: a line starts with '$word'" ;;
        esac
    done < <(table_of "${@:2}")
    wanted+=(none)
    filters+=("(_ws.malformed || _ws.expert.severity == \"Error\") && !($excused)")

    local table cells index count wrong=0
    table=$(IFS=,; tshark -n -q -r "$1" "${options[@]}" -z "io,stat,0,${filters[*]}" 2>&1) ||
        fail "tshark: $table"
    read -ra cells < <(grep -E '^\| *[0-9.]+ +<>' <<<"$table" | cut -d '|' -f 3- | tr '|' ' ')
    ((${#cells[@]} == 2 * ${#filters[@]})) || fail "cannot read tshark's table: $table"
    for index in "${!filters[@]}"; do
        count=${cells[2 * index]}
        case ${wanted[index]}:$count in
        some:[1-9]* | none:0 | "$count:$count") continue ;;
        esac
        echo "expected ${wanted[index]}, found $count: ${filters[index]}" >&2
        wrong=$((wrong + 1))
    done
    ((wrong == 0)) || fail "the capture of $2 is not as expected"
    echo "tshark agrees on ${#filters[@]} points"
}
