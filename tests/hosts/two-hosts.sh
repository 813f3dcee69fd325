# Two network namespaces, $near and $far, joined by a cable named eth0, and a scratch folder $work.
# Source this as root. All of it, and every background job, goes when the shell exits.
# shellcheck shell=bash

near=station-near-$$
far=station-far-$$
far_address=198.51.100.2
work=$(mktemp -d)
export STATION_DISCOVERY=off STATION_RELAY=

clean_up() {
    local host
    for host in "$near" "$far"; do
        ip netns pids "$host" 2>/dev/null | xargs -r kill -KILL 2>/dev/null || true
        ip netns delete "$host" 2>/dev/null || true
    done
    rm -rf "$work"
}
trap clean_up EXIT

ip netns add "$near"
ip netns add "$far"
ip -n "$near" link add eth0 type veth peer name eth0 netns "$far"
ip -n "$near" address add 198.51.100.1/24 dev eth0
ip -n "$far" address add "$far_address/24" dev eth0
for host in "$near" "$far"; do
    ip -n "$host" link set lo up
    ip -n "$host" link set eth0 up
done

# shellcheck source=tests/hosts/await.sh
source tests/hosts/await.sh
