#!/usr/bin/env bash
# `dunlin subscriber` and `policy`, against a Redis that the configuration names.
# shellcheck source=tests/system/provision.bash
source "$(dirname "$0")/provision.bash"
isolate "$@"

start_store '  - {name: ims, ipv4: 10.46.0.0/24, ipv6: "2001:db8:46::/48"}' \
    '  - {name: -a1, ipv4: 10.47.0.0/24}'

echo "Adding and changing"
expect 0 Added subscriber add $one --k $k --op $op --sqn 0x40 --msisdn '+49 171 1' \
    --apn internet,ipv4=10.45.0.9 --apn IMS,qci=5,ipv6=2001:db8:46:7:: --forbidden-tacs 7,8
expect 0 Added subscriber add --imsi $two --k $k --opc $opc --apn=-a1 --apn '*'
expect 1 'exists already' subscriber add $one --k $k --opc $opc --apn internet,ipv4=10.45.0.9
expect 0 "$one,$k,$opc,8000,64,491711," subscriber export --keys
expect 0 Changed subscriber set $one --barred --ue-ambr 1M/2.5M --t3412 2h --clear msisdn
expect_equal "$(field $one '[.sqn, .msisdn, .barred, .ue_ambr.downlink, .t3412_seconds]')" \
    '[64,null,true,2500000,7200]'
expect_equal "$(field $one '[.forbidden_tacs, .apns[].name]')" '[[7,8],"internet","ims"]'
expect_equal "$(subscriber list --json | jq -r '[.subscribers[].imsi] | join(" ")')" "$one $two"
expect 1 'does not exist' subscriber set $three --barred
for command in "show $one" "show $one --json" list export; do
    read -ra words <<<"$command"
    expect 0 $one subscriber "${words[@]}"
    [[ $OUTPUT != *$k* && $OUTPUT != *$opc* ]] || fail "$command printed a key"
done

echo "The RFSP index"
expect 0 Changed subscriber set $two --rfsp 256
expect_equal "$(field $two .rfsp)" 256
expect 2 'from 1 to 256' subscriber set $two --rfsp 0

echo "Trace and priority service"
expect 0 Changed subscriber set $two --trace 0x10,collector=2001:db8::9,interfaces=uu+s1,gateways=yes --mps 'cs eps'
expect_equal "$(field $two '[.trace, .mps]')" \
    '["16,collector=2001:db8::9,depth=minimum,interfaces=s1+uu,gateways=yes","eps,cs"]'
expect 2 'needs collector' subscriber set $two --trace 16
expect 2 'id from 1 to 16777215' subscriber set $two --trace 16777216,collector=192.0.2.9
expect 2 'some of s1, x2 and uu' subscriber set $two --trace 16,collector=192.0.2.9,interfaces=s1+
expect 2 'the options are' subscriber set $two --trace 16,collector
expect 2 'invoked needs eps' subscriber set $two --mps invoked
expect 2 'some of eps, cs and invoked' subscriber set $two --mps yes

echo "Groups and relay nodes"
expect 0 Changed subscriber set $two --relay --csg 0 --csg 4711,until=2040-02-29,lipa=home,lipa=lab
expect_equal "$(field $two '[.relay, .csgs[0].until, .csgs[1][]]')" \
    '[true,null,4711,"2040-02-29T00:00:00Z",["home","lab"]]'
expect 2 'CSG ID, from 0 to 134217727' subscriber set $two --csg 134217728
expect 2 'given twice' subscriber set $two --csg 7 --csg 7
for time in 2041-02-29 2040-01-01T10:00:00+02:00 2100-01-01 ''; do
    expect 2 'until must be' subscriber set $two --csg "7,until=$time"
done

echo "Pages, searches and JSON"
page() {
    subscriber list --json "$@" | jq -c '[.subscribers[].imsi, .next, .total]'
}
expect_equal "$(subscriber add $three --k $k --opc $opc --msisdn 4930777 --json | jq -r .msisdn)" 4930777
expect_equal "$(page --limit 1)" "[\"$one\",\"$one\",3]"
expect_equal "$(page --limit 2 --cursor $one)" "[\"$two\",\"$three\",null,3]"
expect_equal "$(page --search '+49 30')" "[\"$three\",null,1]"
expect_equal "$(page --search 0002)" "[\"$two\",null,1]"
expect 0 "add --cursor $two" subscriber list --limit 2
expect 1 '"kind": "not_found"' subscriber remove 001019999999999 --json
expect 1 '"kind": "conflict"' subscriber add $one --k $k --opc $opc --json
expect 2 'cursor must be' subscriber list --cursor x
expect 2 'what to change' subscriber set $three --json
expect_equal "$(subscriber set $three --barred --json | jq .barred)" true
expect 0 '"name": "web"' "$DUNLIN" policy add $three web --apn internet --qci 7 --filter tcp --json
expect 0 '"rules": \[\]' "$DUNLIN" policy remove $three web --json
expect 0 '"removed": true' subscriber remove $three --json

echo "Static addresses"
expect 1 "subscriber $one has that static" subscriber set $two --apn internet,ipv4=10.45.0.9
expect 1 "subscriber $one has" subscriber set $two --apn internet,ipv4=10.45.0.8 \
    --apn ims,ipv6=2001:db8:46:7::
expect 1 'gateway' subscriber set $two --apn internet,ipv4=10.45.0.1
expect 1 "not in the APN's pool" subscriber set $two --apn internet,ipv4=10.46.0.9
expect 1 'no such APN; it has internet, ims' subscriber set $two --apn intrnet
expect_equal "$(census reservations)" 2

echo "Policy"
expect 0 Set "$DUNLIN" policy add $one voice --apn ims --qci 1 --gbr 32k --filter udp
expect 0 Set "$DUNLIN" policy add $one voice --apn ims --qci 1 --gbr 64k/128k \
    --filter 'udp remote-port 5060 downlink' --filter tcp --closed
expect 0 'no effect' "$DUNLIN" policy add $one other --apn=-a1 --qci 7 --filter icmp
expect 0 Removed "$DUNLIN" policy remove $one other
expect 1 'has no rule' "$DUNLIN" policy remove $one other
expect_equal "$("$DUNLIN" policy list $one --json | jq -c '[.rules[] | .mbr.downlink, .closed, .filters]')" \
    '[128000,true,["udp remote-port 5060 downlink","tcp"]]'
expect 0 ',closed,' "$DUNLIN" policy list $one
expect 1 'is not attached' "$DUNLIN" ue page $one

echo "An export restores everything, and holds no formula"
subscriber export --keys >all.csv
grep -q ",'-a1" all.csv || fail "a cell could become a formula"
before=$(subscriber list --json)
subscriber export | expect 0 '0 new, 2 updated' subscriber import -
expect 0 Removed subscriber remove $one
expect 0 Removed subscriber remove $two
expect_equal "$(census reservations)" 0
expect 0 'Would import: 2 new' subscriber import --dry-run all.csv
expect_equal "$(census subscribers) $(census reservations)" '0 0'
expect 0 '2 new, 0 updated' subscriber import all.csv
expect_equal "$(subscriber list --json)" "$before"
expect_equal "$(subscriber export --keys)" "$(cat all.csv)"

echo "Importing again lowers no SQN and wipes nothing"
printf 'SIM batch 7\r\n\r\nOP ; ICCID;"IMSI";Ki;sqn;apn\r\n%s;89;"%s"; %s ;5;internet|ims\r\n;;\r\n' \
    "${op^^}" $one $k | iconv -t UTF-16 >sheet.csv
expect 0 'ignoring column 2.*0 new, 1 updated' subscriber import sheet.csv
expect_equal "$(subscriber export --keys)" "$(cat all.csv)"

echo "A bad file changes nothing"
cat >bad.csv <<END
imsi,k,opc,apn
$three,$k,$opc,"internet,ipv4=10.45.0.20"
1.01E+12,$k,$opc
1010000000004,$k,$opc
$three,$k,$opc
001010000000005,${k}0,$opc
$k,$one,$opc
001010000000006,$k,,
001010000000007,$k,$opc,$k
001010000000008,$k,$opc,"internet,ipv4=10.45.0.20"
END
expect 1 '8 bad lines; nothing was imported' subscriber import bad.csv
for fault in '3: imsi: a spreadsheet' '4: imsi: a spreadsheet has dropped the leading zeros' \
    '5: imsi: .* duplicate of line 2' '6: k: must be 32' '7: imsi: must be' '8: opc .* missing' \
    '9: apn: the core has no such' "10: 10.45.0.20: subscriber $three"; do
    grep -q "line $fault" <<<"$OUTPUT" || fail "no 'line $fault' in: $OUTPUT"
done
[[ $OUTPUT != *${k:0:8}* && $OUTPUT != *${opc:0:8}* ]] || fail "a key was repeated: $OUTPUT"
expect_equal "$({ subscriber import bad.csv --json 2>/dev/null || true; } | jq -c '[.faults[].line]')" \
    '[3,4,5,6,7,8,9,10]'
expect_equal "$(subscriber import sheet.csv --json --dry-run | jq -c '[.updated, .dry_run, .notes[].line]')" \
    '[1,true,3]'
tail -n +2 bad.csv | expect 1 'names its columns' subscriber import -
echo imsi,k,opc,bared | expect 1 'did you mean barred' subscriber import -
expect_equal "$(census subscribers) $(census reservations)" '2 2'
