# shellcheck shell=bash

# await FILE PATTERN: waits until a line of the growing FILE matches, or fails after a minute.
await() {
    if ! grep -q -m 1 -E "$2" < <(timeout 60 tail -n +1 -F --pid=$$ "$1" 2>/dev/null); then
        echo "no '$2' in ${1##*/}:" >&2
        cat "$1" >&2
        return 1
    fi
}
