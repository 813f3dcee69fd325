# Network namespaces that stand for machines, and a scratch folder $work. Source this as root, from
# the repository's folder. All of it, and whatever runs on those machines, goes when the shell exits.
# shellcheck shell=bash

# shellcheck source=tests/hosts/await.sh
source tests/hosts/await.sh
work=$(mktemp -d)
hosts=()
export STATION_DISCOVERY=off STATION_RELAY=

# end_all HOST...: ends what runs there.
end_all() {
    local host
    for host in "$@"; do
        ip netns pids "$host" 2>/dev/null | xargs -r kill -KILL 2>/dev/null || true
    done
}

clean_up() {
    local host
    for host in "${hosts[@]}"; do
        end_all "$host"
        ip netns delete "$host" 2>/dev/null || true
    done
    rm -rf "$work"
}
trap clean_up EXIT

add_host() {
    ip netns add "$1"
    hosts+=("$1")
    ip -n "$1" link set lo up
}

# run_cases TITLE FUNCTION...: each in a folder of its own, whose logs are shown if it fails.
run_cases() {
    local name status failed=0 began level
    for name in "${@:2}"; do
        mkdir "$work/$name"
        began=$SECONDS
        set +e
        (
            set -eE
            level=$BASH_SUBSHELL
            trap '[ "$BASH_SUBSHELL" != "$level" ] || echo "line $LINENO: $BASH_COMMAND" >&2' ERR
            cd "$work/$name"
            "$name"
        ) >"$work/$name/case.log" 2>&1
        status=$?
        set -e
        end_all "${hosts[@]}"
        if [ "$status" = 0 ]; then
            echo "ok $name ($((SECONDS - began)) s)"
        else
            echo "FAILED $name"
            failed=$((failed + 1))
            find "$work/$name" -maxdepth 1 \( -name '*.log' -o -name '*.json' \) -exec tail -v -n 12 {} +
        fi
    done
    echo "$1: $(($# - 1 - failed)) passed, $failed failed"
    [ "$failed" = 0 ]
}
