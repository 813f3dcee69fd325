# What two builds of station must be able to do with each other, on loopback. A build is the path
# of a program. Source this from the project's root; $work and every job go when the shell exits.
# shellcheck shell=bash

work=$(mktemp -d)
export STATION_DISCOVERY=off STATION_RELAY='' STATION_CODE=compatible
trap 'jobs -p | xargs -r kill -KILL 2>/dev/null || true; rm -rf "$work"' EXIT
# shellcheck source=tests/hosts/await.sh
source tests/hosts/await.sh

# Text in two scripts, noise, an empty file and folder, and a file of several blocks.
mkdir -p "$work/folder/deep/er" "$work/folder/empty"
cp -r crates/codec/src "$work/folder/source"
echo '哈夫曼树 and λόγος' >"$work/folder/deep/er/名字.txt"
head -c 300000 /dev/urandom >"$work/folder/deep/noise"
: >"$work/folder/nothing"
seq 700000 >"$work/folder/numbers"
printf 'a 5\nb 2\nr 2\nc 1\nd 1\n' >"$work/weights"
cd "$work" || exit

fail() {
    echo "failed: $*" >&2
    tail -n 20 ./*.log >&2
    exit 1
}

# listen BUILD HOME [FLAG...]: starts it with the inbox HOME.inbox, and sets $listener and $address.
listen() {
    : >listener.log
    STATION_HOME=$2 "$1" listen --bind 127.0.0.1 --port "${port:-0}" --inbox "$2.inbox" --json "${@:3}" \
        <"${input:-/dev/null}" >listener.log 2>&1 &
    listener=$!
    await listener.log '"listening"'
    address=127.0.0.1:$(grep -m 1 -oP '"port":\K\d+' listener.log)
}

stop() {
    kill "$listener"
    wait "$listener" || true
}

# send BUILD HOME WORD...
send() {
    STATION_HOME=$2 timeout 300 "$1" send "$address" "${@:3}" </dev/null >sender.log 2>&1 || fail "$1 send ${*:3}"
}

# exchange SENDER RECEIVER NAME: they pair; a tree, texts and a folder arrive; and a line comes back.
# The homes are NAME.from and NAME.to.
exchange() {
    local from=$3.from to=$3.to text
    "$1" tree build --weights weights -o "$3.tree" 2>sender.log
    echo 'a line back, обратно' >reply
    input=reply listen "$2" "$to"
    STATION_HOME=$from timeout 300 "$1" connect "$address" --stay </dev/null >dialler.log 2>&1 &
    local dialler=$!
    await dialler.log 'a line back, обратно'
    await listener.log '"delivered"'
    kill "$dialler"
    wait "$dialler" || true
    grep -q '"paired":true' listener.log || fail 'no pairing'

    # From here on, only the pinned keys can admit anyone.
    STATION_CODE='' send "$1" "$from" --tree "$3.tree" --text abracadabra
    await listener.log '"bits":23.*abracadabra|abracadabra.*"bits":23'
    grep -q '"chosen":true' listener.log || fail 'no tree'
    for text in 'plain words' '你好，今天的作业做完了吗？'; do
        STATION_CODE='' send "$1" "$from" --text "$text"
        await listener.log "$text"
    done
    STATION_CODE='' send "$1" "$from" folder
    stop
    diff -r folder "$to.inbox/folder" || fail 'the folder differs'
    echo "ok: ${1##*/} to ${2##*/}: pairing, a tree, text both ways and a folder"
}
