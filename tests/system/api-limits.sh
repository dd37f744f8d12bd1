#!/usr/bin/env bash
# What the API refuses, what it survives, and how it is set up.
here=$(dirname "$(realpath "$0")")
# shellcheck source=tests/system/lib.bash
source "$here/lib.bash"
# shellcheck source=tests/system/api.bash
source "$here/api.bash"
isolate "$@"

imsi=001010000000001
write_config 'workers: 1' 'api: {rate: 1000, max_import_size: 100000}'
start_core
TOKEN=$("$DUNLIN" console --token)
bearer="Authorization: Bearer $TOKEN"

echo "Only the console's files come without the token"
expect_equal "$(stat -c %a "$DUNLIN_DIR/api-token") ${#TOKEN}" '600 64'
ask 200 "Policy: default-src 'self'.*nosniff.*DENY.*no-referrer.*text/html" http://127.0.0.1:9630/
ask 404 '"error"' --path-as-is http://127.0.0.1:9630/../api-token
ask 405 'Allow: GET' -X POST http://127.0.0.1:9630/
ask 401 'WWW-Authenticate: Bearer.*send the token' "$API/status"
ask 401 '' "$API/status?token=$TOKEN" -b "token=$TOKEN"
for wrong in "${TOKEN%?}" "${TOKEN}0" ''; do
    ask 401 "not this core's token" "$API/status" -H "Authorization: Bearer $wrong"
done

echo "A bad request is told what is wrong, and changes nothing"
api 201 '' POST /subscribers "{\"imsi\": \"$imsi\", \"k\": \"$KEY\", \"opc\": \"$OPC\"}"
before=$("$DUNLIN" subscriber list --json)
api 404 'no such route' GET /subscribers/
api 405 'Allow: GET, PATCH, DELETE' PUT /subscribers/$imsi
api 405 'Allow: POST' GET /subscribers/import
api 400 'unknown parameter .*keys' GET '/subscribers/export?keys=true'
api 400 'unknown parameter .*config' GET '/status?config=core.yaml'
api 400 'from 1 to 1000' GET '/subscribers?limit=1001'
api 400 'given twice' GET '/subscribers?limit=1&limit=2'
api 400 'control characters' GET /subscribers/$imsi%00
api 400 'UTF-8' GET '/subscribers?search=%ff'
api 400 'belongs in the body' PATCH "/subscribers/$imsi?k=$KEY"
api 400 'share needs a value' POST '/mmes/1/drain?share='
api 400 'empty list' POST /enbs/1/reset '{"ue": []}'
while IFS='|' read -r pattern body; do
    api 400 "$pattern" PATCH /subscribers/$imsi "$body"
done <<EOF
unknown member .*colour.*msisdn|{"barred": true, "colour": "red"}
unknown member .*may be a key|{"$KEY": 1}
not valid JSON, at line 1|{"k": "$KEY
not valid JSON|{"k": $KEY}
member twice|{"barred": true, "barred": false}
must be a JSON object|["$KEY"]
msisdn must be a string|{"msisdn": 491}
true or false|{"barred": "no"}
control characters|{"msisdn": "49\u00001"}
ue_ambr must be a string|{"ue_ambr": {"uplink": 1}}
too many values|{"apn": [$(printf '"a", %.0s' {1..300})"a"]}
EOF
for field in msisdn apn ue_ambr forbidden_tacs t3412 amf sqn clear; do
    api 400 '' PATCH /subscribers/$imsi "{\"$field\": \"$KEY\"}"
done
ask 415 'application/json' "$API/subscribers" -H "$bearer" -d "imsi=$imsi"
ask 415 'data-binary' "$API/subscribers/import" -H "$bearer" -F file=@core.yaml
expect_equal "$("$DUNLIN" subscriber list --json)" "$before"

echo "What is too large is refused by its headers, without waiting for the body"
huge=(-X POST -H 'Content-Length: 10000000000')
ask 401 '' "$API/subscribers/import" "${huge[@]}"
ask 413 'api.max_import_size' "$API/subscribers/import" -H "$bearer" "${huge[@]}"
ask 413 '16384 bytes' "$API/subscribers" -H "$bearer" "${huge[@]}"
head -c 100001 /dev/zero >large
ask 413 '100000 bytes' -X POST "$API/subscribers/import" -H "$bearer" -T - <large
ask 431 '"error"' "$API/status" -H "$bearer" -H "Padding: $(printf '%09000d' 0)"

answers() {
    [[ $(curl -s --noproxy '*' -m 60 -o /dev/null -w '%{http_code}' -H "$bearer" "$API$2") == "$1" ]]
}

hang_up() {
    for socket in "${sockets[@]}"; do
        exec {socket}>&-
    done
    sockets=()
}

echo "Neither long jobs nor connections that only sit there keep others out"
sockets=()
for _ in 1 2 3; do
    exec {socket}<>/dev/tcp/127.0.0.1/9630
    sockets+=("$socket")
    printf '%s\r\n' 'POST /api/v1/subscribers/import HTTP/1.1' 'Host: test' "$bearer" \
        'Content-Length: 99' 'Expect: 100-continue' '' >&"$socket"
    expect 0 '100 Continue' head -n 1 <&"$socket"
done
api 503 'Retry-After.*try again later' GET /subscribers/export
for _ in {1..400}; do
    exec {socket}<>/dev/tcp/127.0.0.1/9630
    sockets+=("$socket")
done
api 200 "$imsi" GET /subscribers
hang_up
wait_until answers 200 /subscribers/export

echo "Requests that wait are bounded"
for _ in {1..72}; do
    exec {socket}<>/dev/tcp/127.0.0.1/9630
    sockets+=("$socket")
    printf '%s\r\n' 'POST /api/v1/subscribers HTTP/1.1' 'Host: test' "$bearer" \
        'Content-Type: application/json' 'Content-Length: 99' 'Expect: 100-continue' '' >&"$socket"
    read -r line <&"$socket"
    [[ $line == *'100 Continue'* ]] || fail "request ${#sockets[@]} gets $line"
done
api 503 'Retry-After.*too many requests are waiting' GET /subscribers
hang_up
wait_until answers 200 /subscribers

echo "A request that blocks, and then dies, harms no other"
server=$(pids_of api) redis=$(pids_of redis)
find_job() {
    job=$(pgrep -P "$server")
}
kill -STOP "$redis"
curl -s --noproxy '*' -H "$bearer" "$API/subscribers" >killed.json &
client=$!
wait_until find_job
kill -STOP "$job"
kill -CONT "$redis"
api 200 "$imsi" GET /subscribers
kill -KILL "$job"
wait $client
expect 0 'ended abnormally' cat killed.json

echo "The server is replaced, with the same token"
kill -KILL "$server"
wait_until answers 200 /subscribers
wait_until all_ready

echo "With TLS, a token of the operator's and a low rate"
openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test \
    -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out certificate.pem 2>/dev/null
sed '$d' core.yaml >second.yaml
echo "api: {listen: 0.0.0.0:9631, rate: 1, token_file: $WORK/token," \
    "tls: {certificate: $WORK/certificate.pem, key: $WORK/key.pem}}" >>second.yaml
echo short >token
expect 78 'must hold a token of 16' "$DUNLIN" api --config second.yaml
echo a-token-that-is-long-enough >token
expect 78 'api.tls needs a certificate and its own key' \
    "$DUNLIN" api --config <(sed s/key.pem/certificate.pem/ second.yaml)
"$DUNLIN" api --config second.yaml >second.log 2>&1 &
second=$!
wait_until grep -q 'at https://127.0.0.1:9631/' second.log
secure=(--cacert certificate.pem 'https://127.0.0.1:9631/api/v1/activity')
own=(-H "Authorization: Bearer $(<token)")
is_throttled() {
    curl -si --noproxy '*' "$@" "${secure[@]}" "${secure[@]}" "${secure[@]}" >flood
    [[ $(<flood) =~ 429\ .*Retry-After:\ 1.*api.rate ]]
}
wait_until is_throttled -H "$bearer"
ask 200 '"samples"' "${secure[@]}" "${own[@]}"
wait_until is_throttled "${own[@]}"
kill -TERM $second
wait $second

echo "A core whose port is taken runs without the API, and says so"
stop_core
DUNLIN_DIR=$WORK/other "$DUNLIN" api --config core.yaml >other.log 2>&1 &
wait_until grep -q 'at http://127.0.0.1:9630/' other.log
ask 503 'Retry-After.*no core is running' "$API/subscribers" \
    -H "Authorization: Bearer $(<other/api-token)"
start_core
expect 0 'cannot listen on 127.0.0.1:9630.*api.listen.*runs on without its API' cat core.log
expect 1 'runs without its API' "$DUNLIN" console
stop_core
expect_no_secrets
