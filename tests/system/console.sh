#!/usr/bin/env bash
# `dunlin demo --keep` and its console, as a user with a browser meets them.
# shellcheck source=tests/system/lib.bash
source "$(dirname "$0")/lib.bash"
# shellcheck source=tests/system/browser.bash
source "$(dirname "$0")/browser.bash"
isolate "$@"

readonly ORIGIN=http://127.0.0.1:9630 KEY=000102030405060708090a0b0c0d0e0f
readonly BUSY=001010000000001 NEW=001019990000001 IMPORTED=001019990000002
readonly MARKUP='<img id=injected>'

go() {
    execute 'location.hash = arguments[0]' "#/$1" >/dev/null
}

# The XPath of the table row that has these cells.
row() {
    printf '//tr'
    printf '[td[. = "%s"]]' "$@"
}

press() {
    click "//main//button[. = '$1' or @aria-label = '$1']"
}

confirm() {
    click '//dialog//button[@type = "submit"][not(@disabled)]'
}

subscriber() {
    "$DUNLIN" subscriber show "$1" --json | jq -cr "$2"
}

# alter_answers BODY: from now on the page reads each (key, value) of an answer as BODY returns it.
alter_answers() {
    execute "Response.prototype.json = async function () {
        return JSON.parse(await this.text(), (key, value) => { $1 }) }" >/dev/null
}

markup_is_text() {
    see "$1[contains(., '$MARKUP')]"
    see_no '//*[@id = "injected"]'
}

mkdir scratch
TMPDIR=$WORK/scratch "$DUNLIN" demo --keep --timeout 120 >demo.log 2>&1 &
demo=$!
start_browser
until grep -q 'Ctrl-C stops' demo.log; do
    ! is_gone "$demo" || fail "the demo has ended"
    sleep 0.1
done
link=$(grep -o "$ORIGIN/#token=.*" demo.log)
DUNLIN_DIR=$(sed -n 's/.*export DUNLIN_DIR=//p' demo.log)
unknown=$(awk '/an unknown SIM/ {print $3}' demo.log)
victim=$(awk '/kill -9/ {print $3}' demo.log)

echo "Signing in, by the form and by the link"
visit "$ORIGIN/"
type_into '//input[@id = "token"]' $'wrong\n'
see '//*[@role = "alert"][contains(., "does not accept that token")]'
type_into '//input[@id = "token"]' "${link#*=}"$'\n'
see '//h1[. = "All is well"]'
click '//button[. = "Sign out"]'
see '//input[@id = "token"]'
expect_equal "$(in_page 'return sessionStorage.length')" 0
visit "$link"
see '//*[@class = "map"]//*[. = "Lighthouse"]'
expect_equal "$(in_page 'return location.href')" "$ORIGIN/#/"

echo "The overview has figures and charts, and shows a worker's death"
see '//div[dt = "Attached UEs"]//strong[. > 0]'
see '//div[dt = "Downlink"]//strong[. > 0]'
see '//section[@aria-label = "Latency"]//*[local-name() = "polyline"]'
type_into '//section[@aria-label = "Throughput"]/*[@role = "img"]' $'\xee\x80\x92' # left arrow
see '//section[@aria-label = "Throughput"]//*[@class = "cursor"]'
kill -KILL "$victim"
see "//*[@class = 'tile bad'][contains(., 'Worker $victim, gone')]"

echo "eNodeBs"
click '//nav/a[. = "eNodeBs"]'
see "$(row 'Salt Marsh' '1, 2')"
see "//section[@aria-label = 'Refused at S1 Setup']$(row 'Fish Market')[contains(., '999-70')]"
type_into '//input[@type = "search"]' light
see_no "$(row 'Salt Marsh')"
see "$(row Lighthouse)"

echo "Subscribers: paging, search and edit"
go subscribers
see "$(row $BUSY 447700900001 'internet, ims')"
press Next
see_no "$(row $BUSY)"
type_into '//input[@type = "search"]' 447700900042
see '//tbody[count(tr) = 1]/tr[td = "001010000000042"]'
"$DUNLIN" subscriber set 001010000000042 --barred >/dev/null
see "$(row 001010000000042 barred)"
expect_equal "$(in_page 'return document.activeElement.value')" 447700900042 # despite the refresh
press 'Edit 001010000000042'
retype '//input[@name = "ue_ambr"]' fast
confirm
see '//dialog//*[@role = "alert"][contains(., "UP/DOWN")]'
retype '//input[@name = "ue_ambr"]' 1500k/2M
click '//input[@name = "barred"]'
confirm
see "$(row 001010000000042 allowed)[contains(., '1.5 Mbit/s')]"
expect_equal "$(subscriber 001010000000042 '[.ue_ambr.uplink, .barred, .msisdn]')" \
    '[1500000,false,"447700900042"]'

echo "Subscribers: add, import and remove"
retype '//input[@type = "search"]' 00101999
press 'Add a subscriber'
type_into '//input[@name = "imsi"]' $NEW
type_into '//input[@name = "k"]' $KEY
type_into '//input[@name = "opc"]' $KEY$'\n'
see "$(row $NEW)"
printf '%s\n' "imsi,k,opc,$MARKUP" "$IMPORTED,$KEY,$KEY,$MARKUP" >good.csv
printf '%s\n' imsi,k,opc "$IMPORTED,$KEY,$KEY" "1.01E+12,$KEY,$KEY" "$MARKUP,$KEY,$KEY" >bad.csv
press Import
type_into '//input[@type = "file"]' "$WORK/bad.csv"
see '//dialog//li[b = "Line 3"][contains(., "spreadsheet")]'
see '//dialog//li[b = "Line 4"]'
see '//dialog//button[@type = "submit"][@disabled]'
see_no '//*[@id = "injected"]'
type_into '//input[@type = "file"]' "$WORK/good.csv"
see '//dialog//p[contains(., "1 new subscriber")]'
markup_is_text '//dialog//li'
expect 1 '' "$DUNLIN" subscriber show $IMPORTED
confirm
see "$(row $IMPORTED)"
press "Remove $NEW"
confirm
see_no "$(row $NEW)"
expect 1 '' "$DUNLIN" subscriber show $NEW

echo "UEs: why one is refused, and another's bearers and call flow"
go ues
see '//tr[td = "connected"][contains(., "10.45.")]'
type_into '//input[@type = "search"]' "$unknown"
click "//*[@class = 'empty']//a[. = '$unknown']"
see '//*[@class = "badge bad"][. = "not provisioned"]'
see '//*[@class = "advice"][contains(., "subscriber add")]'
go ues/$BUSY
see "//section[@aria-label = 'APN internet']$(row '5, default' 9)"
see '//*[@role = "listitem"][contains(., "eNB to MME")]'
press Detach
confirm
see '//*[@role = "listitem"][contains(., "MME to UE: Detach Request")]'
see '//*[@role = "listitem"][contains(., "UE to MME: Attach Complete")]'

echo "Drain, resume and re-balance"
go cluster
press 'Drain user plane 2'
confirm
see "$(row 'User plane 2' drained)"
press 'Drain user plane 1'
confirm
see '//dialog//*[@role = "alert"][contains(., "No other user plane")]'
click '//dialog//button[. = "Cancel"]'
press 'Resume user plane 2'
confirm
see "$(row 'User plane 2' ready)"
press 'Drain MME 2'
confirm
see_no '//dialog[@aria-busy]'
go ''
see '//*[@class = "tile warning"][contains(., "MME 2, drained")]'
go cluster
press 'Resume MME 2'
confirm
see "$(row 'MME 2' ready 255)"
press 'Re-balance the MMEs'
confirm
see_no '//dialog[@aria-busy]'
see "$(row 'MME 2')/td[7][. > 0]"

echo "A hidden tab asks for nothing"
expect_equal "$(in_page 'const real = fetch;
    const asksWhen = hidden => {
        let asks = false;
        window.fetch = (...request) => (asks = true) && real(...request);
        Object.defineProperty(document, "hidden", {value: hidden, configurable: true});
        document.dispatchEvent(new Event("visibilitychange"));
        return asks;
    };
    return [asksWhen(true), asksWhen(false)]')" '[false,true]'

echo "Whatever a name holds, it stays text"
alter_answers "return ['name', 'apn', 'verdict', 'reason'].includes(key) ? '$MARKUP' : value"
go ''
markup_is_text '//*[@class = "map"]'
go enbs
markup_is_text '//td'
go subscribers
markup_is_text '//td'
go ues/$BUSY
markup_is_text '//h2'
markup_is_text '//*[@class = "lead"]'

echo "The map of a large cluster"
alter_answers 'const many = (length, make) => Array.from({length}, (_, id) => make(id));
    if (key === "enbs" && Array.isArray(value))
        return many(1000, id => ({...value[0], id, tacs: [id % 20]}));
    return key === "members" ? many(14, pid => ({role: "worker", pid, ready: true})) : value'
go ''
see '//*[@class = "map"][contains(., "1,000 eNodeBs")][contains(., "14 more areas")]'
expect_equal "$(in_page 'const boxes = [...document.querySelectorAll(".tile .body")]
        .map(tile => tile.getBoundingClientRect());
    return boxes.length > 16 && boxes.length < 40 && boxes.every(a => boxes.every(b => a === b ||
        a.right <= b.left || b.right <= a.left || a.bottom <= b.top || b.bottom <= a.top))')" true

echo "No script failed, and all requests went to the core"
expect_equal "$(browser_log browser | jq -c 'map(select(.source != "network" or
    (.message | contains("/api/v1/") | not)))')" '[]'
expect_equal "$(browser_log performance | jq -r '[.[].message | fromjson | .message |
    select(.method == "Network.requestWillBeSent") | .params.request.url |
    capture("^(?<origin>(http|ws)s?://[^/]*)").origin] | unique[]')" $ORIGIN

echo "Stopping leaves nothing, and the console says that the core is away"
mapfile -t pids < <(status_query '.processes[].pid')
((${#pids[@]} >= 8)) || fail "only these processes run: ${pids[*]}"
kill -TERM "$demo"
wait "$demo" || fail "the demo exited with status $?"
expect_equal "$(ls -A scratch)" ""
for pid in "${pids[@]}"; do
    is_gone "$pid" || fail "process $pid is left"
done
see '//*[@id = "banner"][contains(., "does not answer")]'
