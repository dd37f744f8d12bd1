#!/usr/bin/env bash
# `dunlin subscriber import`, with files as vendors, spreadsheets and other cores write them.
# shellcheck source=tests/system/provision.bash
source "$(dirname "$0")/provision.bash"
isolate "$@"
shopt -s lastpipe

start_store '  - {name: ims, ipv4: 10.46.0.0/24, ipv6: "2001:db8:46::/48"}'

forget_all() {
    redis-cli -s redis.sock flushall >/dev/null
}

# Standard input is a file that gives exactly one subscriber, with the keys of the test set.
gives_one() {
    forget_all
    expect 0 '1 new, 0 updated' subscriber import -
    expect_equal "$(subscriber export --keys | tail -n +2)" "$one,$k,$opc,8000,0,,,,no,,,,,no,,,"
}

echo "CSV from vendors and spreadsheets"
printf '\xef\xbb\xbfimsi,k,opc\r\n%s,%s,%s\r\n' $one $k $opc | gives_one
for encoding in UTF-16 UTF-16LE UTF-16BE; do
    printf 'OPc\tKi\tIMSI\r\n%s\t%s\t%s\r\n' $opc $k $one | iconv -t $encoding | gives_one
done
printf 'sep=;\nName, first;IMSI;KI;OP;OPC\nM\xfcller, J\xf6rg;="%s";%s;;%s\n' $one $k $opc | gives_one
printf 'Order 202600001234, IMSI and keys\n\n Imsi , Ki (hex) , OP , OPc \n\n001 01 0000000001 , %s , %s ,\n,,,\n' \
    "$(fold -w 4 <<<$k | xargs)" $op | gives_one
printf 'imsi k op opc\n%s %s %s %s\nimsi k op opc\n' $one $k $op $opc | gives_one
cat >vendor.csv <<END
IMSI,ICCID,ACC,PIN1,PUK1,Ki,OPC,ADM1,KIC1,KID1,KIK1,SPN
$one,8988211000000000017,0002,1234,12345678,${k^^},${opc^^},55538407,$op,$op,$op,Lab
END
gives_one <vendor.csv
says 'line 1: ignoring columns 2 "ICCID", 3 "ACC".* 12 "SPN"'

echo "What a spreadsheet has damaged is refused with that cause"
cat >damaged.csv <<END
imsi,k,opc
$two,$k,$opc
1.01E+12,$k,$opc
"1,01E+12",$k,$opc
1,01E+12,$k,$opc
"1,010,000,000,001",$k,$opc
310.260.123.456.789,$k,$opc
310 260 123 456 789,$k,$opc
310260123456789.0,$k,$opc
1010000000001,$k,$opc
310260000000000,$k,$opc
310260000000000,$k,$opc
001010000000013,1.12233E+31,$opc
001010000000014,$k,11223344556677800000000000000000
001010000000015,1020304050607080910111213141500,$opc
END
sed 's/^plmn:.*/plmn: 999-70/' core.yaml >other.yaml
for config in core.yaml other.yaml; do
    expect 1 '12 bad lines; nothing was imported' subscriber import damaged.csv --config $config
    says 'line '{3..9}': imsi: a spreadsheet has turned it into a number; format the column as text' \
        'line 10: imsi: a spreadsheet has dropped the leading zeros' \
        'line 12: imsi: .* duplicate of line 11, as a spreadsheet has turned its last digits to zeros' \
        'line 13: k: a spreadsheet has turned it into a number' \
        'line 14: opc: a spreadsheet has turned its last digits to zeros' \
        'line 15: k: has 31 digits .* spreadsheet has dropped leading zeros'
done
printf 'imsi,k,op,opc\n%s,%s,%s,%s\n' $two $k $op $op | expect 1 'line 2: opc is not the one' subscriber import -
expect_equal "$(census subscribers)" 1
expect 0 Added subscriber add $two --k 11223344556677800000000000000000 --opc $opc
subscriber export --keys | expect 0 '0 new, 2 updated' subscriber import -

echo "srsEPC"
forget_all
cat >user_db.csv <<END
# Columns,"Name,Auth,IMSI,Key,OP_Type,OP/OPc,AMF,SQN,QCI,IP_alloc
test,xor,$three,$k,opc,$opc,9001,000000000020,9,dynamic
phone,mil,$one,$k,op,$op,9001,000000001234,7,10.45.0.7

#old,mil,001010000000004,$k,opc,$opc,8000,000000000020,9,dynamic
modem,mil,$two,$k,opc,$opc,8000,00000000a0c1,9,dynamic
END
expect 0 '2 new, 0 updated, 1 skipped' subscriber import user_db.csv
says "line 2: skipping $three: it uses the XOR" 'leaving out the name.*2 times'
expect_equal "$(subscriber export --keys | tail -n +2)" \
    "$one,$k,$opc,9001,$((0x1234)),,\"internet,qci=7,ipv4=10.45.0.7\",,no,,,,,no,,,
$two,$k,$opc,8000,$((0xa0c1)),,\"internet,qci=9\",,no,,,,,no,,,"
expect 0 Changed subscriber set $two --sqn 99999 --apn internet,arp=3 --apn ims
expect 0 '0 new, 2 updated' subscriber import user_db.csv
expect_equal "$(field $two '[.sqn, (.apns[] | .name, .qci, .arp)]')" '[99999,"internet",9,3,"ims",null,null]'
sed 's/phone,mil/phone,tuak/; s/a0c1/g/' user_db.csv | expect 1 'line 3: Auth.*line 6: sqn' subscriber import -

echo "Open5GS"
forget_all
cat >pretty.json <<END
{
  "_id": {"\$oid": "65f000000000000000000001"}, "schema_version": 1, "__v": 0, "imsi": "$one",
  "msisdn": ["4917100001", "4917100002"], "mme_host": "mme.example", "nickname": "gate",
  "security": {"k": "$(fold -w 8 <<<"${k^^}" | xargs)", "op": null, "opc": "$opc", "amf": "8000",
               "sqn": {"\$numberLong": "4129"}},
  "ambr": {"downlink": {"value": 1, "unit": 3}, "uplink": {"value": {"\$numberInt": "500"}, "unit": 2}},
  "slice": [
    {"sst": 2, "session": [{"name": "ims", "type": 3, "ue": {"ipv6": "2001:db8:46:7::5"},
      "qos": {"index": 5, "arp": {"priority_level": 1, "pre_emption_capability": 2}},
      "pcc_rule": [
        {"qos": {"index": 2}},
        {"flow": [{"direction": 1, "description": "permit out udp from 192.0.2.0/24 5060 to assigned"}],
         "qos": {"index": 1, "arp": {"priority_level": 2},
                 "gbr": {"downlink": {"value": 128, "unit": 1}, "uplink": {"value": 64, "unit": 1}}}},
        {"flow": [{"direction": 2, "description": "permit out ip from any to assigned"}], "qos": {"index": 7}},
        {"flow": [{"description": "permit out tcp from any 80,443 to assigned"}], "qos": {"index": 8}}]}]},
    {"sst": 1, "default_indicator": true, "session": [{"name": "internet", "type": 1,
      "qos": {"index": 9, "arp": {"priority_level": 8}}, "ue": {"ipv4": "10.45.0.9"},
      "smf": {"ipv4": "192.0.2.4"},
      "ambr": {"downlink": {"value": 1, "unit": 4}, "uplink": {"value": 20, "unit": 2}}}]}],
  "access_restriction_data": 32, "subscriber_status": 0, "subscribed_rau_tau_timer": 12
}
{
  "imsi": "$two", "subscriber_status": 1,
  "security": {"k": "$k", "op": "$op", "opc": null, "amf": "9001", "sqn": 64},
  "ambr": {"downlink": {"\$numberLong": "2000"}, "uplink": 1000},
  "pdn": [{"apn": "internet", "type": 0, "qos": {"qci": 8}, "ue": {"addr": "10.45.0.10"}}]
}
END
cat >expected.csv <<END
$one,$k,$opc,8000,4129,4917100001,"internet,type=ipv4,qci=9,arp=8,ambr=20M/10G,ipv4=10.45.0.9 | \
ims,type=ipv4v6,qci=5,arp=1,ipv6=2001:db8:46:7::",500M/1G,no,,12m,\
"rule-1,apn=ims,qci=1,arp=2,gbr=64k/128k,mbr=64k/128k,precedence=101,filter=udp remote 192.0.2.0/24 \
remote-port 5060 downlink | rule-2,apn=ims,qci=7,arp=8,precedence=102,filter=remote ::/0 uplink,\
filter=remote 0.0.0.0/0 uplink",,no,,,
$two,$k,$opc,9001,64,,"internet,type=ipv4,qci=8,ipv4=10.45.0.10",1M/2M,yes,,,,,no,,,
END
jq -c . pretty.json >lines.json
jq -cs . pretty.json >array.json
for file in pretty.json lines.json array.json; do
    forget_all
    expect 0 '2 new, 0 updated' subscriber import $file
    says 'first MSISDN' '"nickname"' '"smf"' 'to 10G' 'SST' 'pre-emption' 'the /64' 'has no flows' \
        "PCC rule of $one on APN ims: one of its flows"
    expect_equal "$(subscriber export --keys | tail -n +2)" "$(<expected.csv)"
done
subscriber export --keys >all.csv
forget_all
expect 0 '2 new' subscriber import all.csv
expect_equal "$(subscriber export --keys)" "$(<all.csv)"
forget_all
sed 's/"apn": "internet"/"apn": "iot"/' pretty.json |
    expect 1 "line 23: subscriber $two: apn: the core has no APN \"iot\"" subscriber import -
head -c -2 array.json | expect 1 'cut short' subscriber import -
sed 's/"sqn": 64/"sqn": NumberLong(64)/' pretty.json | expect 1 'line 25 is not JSON' subscriber import -
expect_equal "$(census subscribers) $(census reservations)" '0 0'

echo "Too large a file, too long a line, and too many faults"
truncate -s 2049M huge.csv
expect 1 'larger than 2048 MiB' subscriber import huge.csv
rm huge.csv
printf 'imsi,k,opc\n%s,%s,%017000d\n' $one $k 0 | expect 1 'the line is too long' subscriber import -
printf 'imsi,k,opc\n%s,%s,%s%s\n' $one $k $opc "$(printf ',x%.0s' {1..62})" |
    expect 1 'too many cells' subscriber import -
{ echo imsi,k,opc && seq -f "00101%010g,$k,bad" 1100; } >faulty.csv
subscriber import faulty.csv --json >faults.json 2>/dev/null && fail "a faulty file is imported"
expect_equal "$(jq -c '[.fault_count, (.faults | length)]' faults.json) $(census subscribers)" '[1100,1000] 0'

echo "Many rows: a bar on a terminal and none in a pipe, and pages that miss nobody"
{ echo imsi,k,opc && seq -f "00101%010g,$k,$opc" 1500; } >many.csv
expect 0 '^Imported: 1500 new, 0 updated$' subscriber import many.csv
expect 0 'Writing +\[#+ +\]  50%.*1500 updated' script -qec "$DUNLIN subscriber import many.csv" /dev/null </dev/null
cursor=
until [[ $cursor == null ]]; do
    subscriber list --json --limit 400 --cursor "$cursor" >page.json
    jq -r '.subscribers[].imsi' page.json
    cursor=$(jq -r .next page.json)
done >listed
expect_equal "$(<listed)" "$(seq -f '00101%010g' 1500)"
