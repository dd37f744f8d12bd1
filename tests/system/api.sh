#!/usr/bin/env bash
# Every route of the API on a real core, and the routes and answers against docs/openapi.json.
# shellcheck disable=SC2016 # jq has variables too
here=$(dirname "$(realpath "$0")")
# shellcheck source=tests/system/lib.bash
source "$here/lib.bash"
# shellcheck source=tests/system/api.bash
source "$here/api.bash"
isolate "$@"

openapi=$here/../../docs/openapi.json
"$DUNLIN" api --routes --json >routes.json

echo "Each command has a route, or a reason to have none"
expect_equal "$(jq -r '[.routes[], .left_out[] | .command // empty] | unique[]' routes.json)" \
    "$("$DUNLIN" --help | sed -nE 's/^  ([a-z-]+( [a-z-]+)?) .*/\1/p' | LC_ALL=C sort)"

echo "Each member is an option of its command, and none names a file or asks for keys"
while IFS=: read -r command members; do
    # shellcheck disable=SC2086 # it may be two words
    help=$("$DUNLIN" $command --help)
    for member in $members; do
        [[ $member != keys && ! $help =~ \ --${member//_/-}\ FILE ]] || fail "$command: $member"
        [[ $help =~ \ --${member//_/-}\ |^Usage:[^.]*${member^^} ]] || fail "$command lacks $member"
    done
done < <(jq -r '.routes[] | select(.members != "") | "\(.command):\(.members)"' routes.json)

echo "The description has the same routes, with the same members"
diff <(jq -r '.routes[] | "\(.method) \(.path) \(.members / " " | sort)"' routes.json | sort) \
    <(jq -r '.paths | keys[] as $path | .[$path] | keys[] as $method | .[$method] |
        [(.parameters[]? | select(.in == "query") | .name),
         (.requestBody.content["application/json"].schema.properties // {} | keys[])] |
        "\($method | ascii_upcase) \($path) \(sort)"' "$openapi" | sort)

# As api, and keeps the request and its answer in calls.json.
call() {
    api "$@"
    keep "$1" "$3" "$4" "${5:-null}"
}

keep() {
    printf '{"status": "%s", "method": "%s", "path": "%s", "request": %s, "answer": %s}\n' \
        "$1" "${2,,}" "${3%%\?*}" "$4" "$(<answer)" >>calls.json
}

import() {
    ask "$1" "$2" "$API/subscribers/import${4-}" -H "Authorization: Bearer $TOKEN" --data-binary "@$3"
    keep "$1" POST /subscribers/import null
}

answer_has() {
    api 200 '' GET "$1"
    [[ $(jq "$2" answer) == true ]]
}

write_config 'workers: 1' 'pfcp_peers: [127.0.0.0/24]' 'api: {rate: 1000}'
start_core
TOKEN=$("$DUNLIN" console --token)
expect_equal "$("$DUNLIN" console)" "http://127.0.0.1:9630/#token=$(<"$DUNLIN_DIR/api-token")"
ask 200 'application/json' "$API/openapi.json"
cmp answer "$openapi"
call 200 '"census".*"subscribers": 0' GET '/status?census=true'

echo "Subscribers"
one=001010000000001 two=001010000000002 unknown=001010000000003
keys="\"k\": \"$KEY\", \"opc\": \"$OPC\""
call 201 '"msisdn": "491"' POST /subscribers \
    "{\"imsi\": \"$one\", $keys, \"msisdn\": \"491\", \"apn\": [\"internet\"], \"barred\": true}"
call 409 'exists already' POST /subscribers "{\"imsi\": \"$one\", $keys}"
call 400 'k: ' POST /subscribers "{\"imsi\": \"$two\", \"k\": \"${KEY}0\", \"opc\": \"$OPC\"}"
call 200 '"msisdn": null.*"uplink": 10000000.*"barred": false, "forbidden_tacs": \[2, 3\]' \
    PATCH /subscribers/$one '{"msisdn": null, "barred": false, "ue_ambr": "10M/50M", "forbidden_tacs": [2, 3]}'
call 400 'what to change' PATCH /subscribers/$one '{}'
call 200 '"usage"' GET /subscribers/$one
call 404 '"not_found"' GET /subscribers/$unknown
call 400 'not an IMSI' GET /subscribers/$KEY
call 200 '"name": "voice"' PUT /subscribers/$one/rules/voice \
    '{"apn": "internet", "qci": 1, "gbr": "64k/64k", "filter": ["udp", "tcp"]}'
call 200 '"filters": \["udp", "tcp"\]' GET /subscribers/$one/rules
call 200 '"rules": \[\]' DELETE /subscribers/$one/rules/voice
call 404 'no rule' DELETE /subscribers/$one/rules/voice

echo "Import, paging and export"
{ echo 'IMSI;Ki;OPc' && seq -f "0010100001%05g;$KEY;$OPC" 999 && echo "$two;$KEY;$OPC"; } |
    iconv -t UTF-16 >sims.csv
printf '%s\n' imsi,k,opc "1.01E+12,$KEY,$OPC" >bad.csv
import 200 '"added": 1000.*"dry_run": true' sims.csv '?dry_run=true'
import 400 '"faults": \[\{"line": 2' bad.csv
import 200 '"added": 1000.*"dry_run": false' sims.csv
call 200 '' GET /subscribers
expect_equal "$(jq '.subscribers | length' answer)" 100
cursor=
while [[ $cursor != null ]]; do
    api 200 '' GET "/subscribers?limit=400&cursor=$cursor"
    jq -r '.subscribers[].imsi' answer >>imsis
    cursor=$(jq -r '.next | if . then @uri else . end' answer)
done
expect_equal "$(wc -l <imsis) $(sort -u imsis | wc -l)" '1001 1001'
call 200 '\[\{"imsi": "001010000100777"[^{]*"apns' GET '/subscribers?search=100777'
call 200 '"removed": true' DELETE /subscribers/001010000100777
api 200 "text/csv.*imsi,amf.*$one" GET /subscribers/export
expect_equal "$(wc -l <answer)" 1001

echo "UEs: a run that fails leaves two attached, and their eNodeB gone"
call 200 '"messages": \[\]' GET /ues/$one/trace
ip address add 10.200.0.2/32 dev lo
wait_until answer_has /activity '.cpu | length >= 3'
expect 1 '1 of 3 UEs could not attach' "$DUNLIN" bench attach --target 10.200.0.1 \
    --local 10.200.0.2 --imsi $one --k $KEY --opc $OPC --ues 3
call 200 "$two" GET /ues
call 200 '"ebi": 5' GET /ues/$one
call 404 '' GET /ues/$unknown
call 200 '"cause": 8' GET /ues/$unknown/why
call 200 '"messages"' GET /ues/$one/trace
wait_until answer_has /activity \
    'any(.samples[]; .attaches > 0 and .latency_ms >= 0) and (.samples[-1] | .connected + .idle) == 2'
call 200 '' GET /activity
call 200 '"tac": 1, "cell": [0-9]+, "current": ' POST /ues/$one/locate
call 409 'not attached' POST /ues/001010000100001/locate
for action in watch page release authenticate new-guti; do
    call 200 "Requested $action" POST /ues/$one/$action
done
call 200 'Requested detach' POST /ues/$one/detach '{"reattach": false}'
call 409 'not attached' POST /ues/001010000100001/page
call 200 '"enbs"' GET /enbs
call 404 'eNodeB 999' POST /enbs/999/reset "{\"ue\": [\"$one\"]}"
call 400 'text is empty' POST /warnings '{"text": ""}'
call 400 'not among' POST /warnings '{"text": "Fire", "tac": [999]}'
call 409 'eNodeB' POST /warnings/stop '{"id": 4371, "serial": 7}'

echo "MMEs and user planes"
call 409 'no other MME' POST /mmes/1/drain
call 200 '"left": 0' POST /mmes/rebalance '{"rate": 100}'
ip address add 10.200.0.3/32 dev lo
"$DUNLIN" frontend --mme-code 2 --address 10.200.0.3 --pfcp-address 127.0.0.3 >second.log 2>&1 &
second=$!
wait_until answer_has /mmes '[.mmes[].weight] == [255, 255]'
call 200 '"changed": \[2\]' PATCH /mmes/2 '{"weight": 7, "name": "second"}'
wait_until answer_has /mmes '.mmes[1] | .weight == 7 and .mme_name == "second"'
call 200 '"changed": \[1' PATCH /mmes '{"weight": "default"}'
call 200 '"changed": \[2\].*on reject-data 50' POST /mmes/2/overload \
    '{"mode": "on", "action": "reject-data", "percent": 50}'
call 200 '"auto"' POST /mmes/overload '{"mode": "auto"}'
call 400 'needs the member mode' POST /mmes/2/overload
call 404 'no MME has code 9' POST /mmes/9/drain
call 200 '"left": 0' POST /mmes/2/drain
call 200 'takes UEs again' POST /mmes/2/resume
call 200 '"mme_code": 2' GET /mmes
kill -TERM $second
wait $second
call 200 '"id": 1' GET /userplanes
call 409 'no other user plane' POST /userplanes/1/drain '{"move": true}'
call 200 '"drained": false' POST /userplanes/1/resume
call 409 'not an HSS with Diameter peers' POST /hss/reset '{"host": "mme.test"}'

echo "The core as a whole"
call 200 '"passed": true.*core.yaml is valid' GET /check
call 200 '"clean": true, "subscribers": 1000' GET /audit
sed -i 's/^tacs: .*/tacs: [1, 9]/' core.yaml
call 200 '"key": "tacs".*would be made' POST /reload '{"dry_run": true}'
call 200 '"key": "tacs".*in force' POST /reload
echo 'tacs: [' >>core.yaml
call 400 'old configuration stays' POST /reload '{"dry_run": true}'
expect_equal "$(status_query '[.processes[].counters.config_reloads_refused] | add')" 0
call 200 '"passed": false' GET /check
call 400 'old configuration stays' POST /reload

echo "Every route was called, and what was sent and answered fits the description"
expect_equal "$(jq -rs --slurpfile api "$openapi" '$api[0] as $api |
    def resolved: if .["$ref"] then . as $link | $api | getpath($link["$ref"] / "/" | .[1:]) else . end;
    def faults($schema; $at): ($schema | resolved) as $s |
        if . == null and $s.nullable or $s.type == null then empty
        elif type != ($s.type | sub("integer"; "number")) or $s.type == "integer" and . != floor
            or ($s.enum and (IN($s.enum[]) | not)) then "\($at) is \(tojson)"
        elif type == "array" then .[] | faults($s.items; "\($at)[]")
        elif type == "object" then "\($at) lacks \((($s.required // []) - keys)[])",
            (to_entries[] | .key as $key | ($s.properties[$key] // $s.additionalProperties // {}) as $inner |
                .value | faults($inner; "\($at).\($key)"))
        else empty end;
    def schema: resolved | .content["application/json"].schema;
    [$api.paths | keys[] as $path | .[$path] | to_entries[] |
        .value + {method: .key, pattern: "^\($path | gsub("{[a-z]+}"; "[^/]+"))$"}] as $operations |
    map(. as $call | .operation = first($operations[] |
        select(.method == $call.method and (.pattern as $pattern | $call.path | test($pattern))))) |
    "not called: \(($operations | map(.operationId)) - map(.operation.operationId) - ["subscriberExport"] | .[])",
    (.[] | . as {$operation, $status} |
        (.answer | faults($operation.responses | .[$status] // .default | schema; $operation.operationId)),
        (select($status < "400") | .request // empty | faults($operation.requestBody | schema; "request")))
    ' calls.json | sort -u)" ''
stop_core
expect 0 "api: 127.0.0.1 asked for subscriber add \"$one\": 201" cat core.log
expect_no_secrets
