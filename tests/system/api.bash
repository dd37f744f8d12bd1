# shellcheck shell=bash
# What the tests of the API share. Source it after lib.bash.

API=http://127.0.0.1:9630/api/v1
KEY=465b5ce8b199b49faa5f0a2ee238a6bc
OPC=e8ed289deba952e4283b54e88e6183ca

# ask STATUS PATTERN URL [CURL_ARGUMENT]...: the answer has that status, and with its headers it
# matches the pattern. Its body is then in the file "answer", and all of it is added to "seen".
ask() {
    local status
    status=$(curl -sS --noproxy '*' -m 60 -D headers -o answer -w '%{http_code}' "${@:3}") ||
        fail "curl ${*:3}"
    cat headers answer >>seen
    [[ $status == "$1" && $(cat headers answer) =~ $2 ]] ||
        fail "line ${BASH_LINENO[-2]}: expected $1 and /$2/, got: $(cat headers answer)"
}

# api STATUS PATTERN METHOD PATH [JSON]: the same for a route, with $TOKEN.
api() {
    ask "$1" "$2" -X "$3" "$API$4" -H "Authorization: Bearer $TOKEN" \
        ${5:+-H 'Content-Type: application/json' --data-binary "$5"}
}

expect_no_secrets() {
    if grep -iE "${KEY:0:16}|${OPC:0:16}|$TOKEN" seen ./*.log; then
        fail "an answer or a log holds a secret"
    fi
}
