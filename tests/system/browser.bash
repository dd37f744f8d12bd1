# shellcheck shell=bash
# Headless Chromium, driven through chromedriver's WebDriver protocol. Elements are found by XPath.

readonly DRIVER=http://127.0.0.1:9515

# As a JSON string. Starting jq for each would take most of a test's time.
quoted() {
    local text=${1//\\/\\\\}
    text=${text//\"/\\\"}
    printf '"%s"' "${text//$'\n'/\\n}"
}

# webdriver METHOD PATH [JSON]: a command of the session. Prints its answer.
webdriver() {
    curl --silent --show-error --fail-with-body --noproxy '*' --request "$1" \
        ${3:+--data-binary "$3"} "$DRIVER/session${SESSION:+/$SESSION}$2"
}

# Chromium outlives a chromedriver that is only killed, so this job asks it to shut down.
run_driver() {
    trap 'curl --silent --noproxy "*" "$DRIVER/shutdown" >/dev/null' TERM
    HOME=$WORK TMPDIR=$WORK chromedriver --port="${DRIVER##*:}" &
    wait || wait
}

start_browser() {
    run_driver >"$WORK/chromedriver.log" 2>&1 &
    wait_until curl --fail --noproxy '*' "$DRIVER/status"
    SESSION=$(webdriver POST '' '{"capabilities": {"alwaysMatch": {
        "goog:loggingPrefs": {"browser": "ALL", "performance": "ALL"},
        "goog:chromeOptions": {"args": ["--headless=new", "--no-sandbox", "--disable-gpu",
            "--disable-dev-shm-usage", "--no-proxy-server", "--window-size=1000,800"]}}}}' |
        jq -r .value.sessionId)
}

visit() {
    webdriver POST /url "{\"url\": $(quoted "$1")}" >/dev/null
}

# execute SCRIPT [ARGUMENT]: runs the body of a function in the page.
execute() {
    webdriver POST /execute/sync "{\"script\": $(quoted "$1"), \"args\": [$(quoted "${2-}")]}"
}

# The same, and prints what it returns.
in_page() {
    execute "$@" | jq -cr .value
}

# Both wait in the page, which costs less than asking again and again.
see() {
    await_presence "$1" true || fail "the page never had $1. It says: $(page_text)"
}

see_no() {
    await_presence "$1" false || fail "the page still has $1. It says: $(page_text)"
}

await_presence() {
    local tries
    for ((tries = 0; tries < 3; tries++)); do
        [[ $(execute 'const [path] = arguments, deadline = Date.now() + 20000;
            return new Promise(function look(resolve) {
                const found = document.evaluate("boolean(" + path + ")", document).booleanValue;
                if (found === '"$2"' || Date.now() > deadline)
                    resolve(found);
                else
                    setTimeout(look, 25, resolve);
            })' "$1") != *":$2}" ]] || return 0
    done
    return 1
}

page_text() {
    in_page 'return document.body.innerText'
}

# act XPATH COMMAND JSON: on the first such element, once it is there. A refresh may replace it.
act() {
    see "$1"
    wait_until try_to_act "$@"
}

try_to_act() {
    [[ $(webdriver POST /element "{\"using\": \"xpath\", \"value\": $(quoted "$1")}") =~ \
        \"element-[^\"]*\":\"([^\"]*) ]] && webdriver POST "/element/${BASH_REMATCH[1]}/$2" "$3"
}

click() {
    act "$1" click '{}'
}

# For a file input, the text is a path.
type_into() {
    act "$1" value "{\"text\": $(quoted "$2")}"
}

# Control-A, and then the text.
retype() {
    type_into "$1" $'\xee\x80\x89a\xee\x80\x80'"$2"
}

# browser_log browser|performance: the entries since the last call.
browser_log() {
    webdriver POST /se/log "{\"type\": \"$1\"}" | jq .value
}
