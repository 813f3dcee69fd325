# Two machines, $near and $far, joined by a cable named eth0. See hosts.sh.
# shellcheck shell=bash

# shellcheck source=tests/hosts/hosts.sh
source tests/hosts/hosts.sh
near=station-near-$$
far=station-far-$$
far_address=198.51.100.2

add_host "$near"
add_host "$far"
ip -n "$near" link add eth0 type veth peer name eth0 netns "$far"
ip -n "$near" address add 198.51.100.1/24 dev eth0
ip -n "$far" address add "$far_address/24" dev eth0
ip -n "$near" link set eth0 up
ip -n "$far" link set eth0 up
