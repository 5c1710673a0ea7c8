#!/usr/bin/env bash
# A study on three hosts, started by `ray start` and submitted by `ray job submit`, against inline.
# It needs root, and cellfp and ray[default] on the PATH. The hosts are network namespaces with no way out.
set -euo pipefail
if [ "${1:-}" != inside ]; then
    # All that is started ends with this namespace's first process.
    exec unshare --net --mount --pid --fork --kill-child --mount-proc bash "$0" inside
fi
mount -t tmpfs none /run
work=$(mktemp -d)
trap 'cd /; rm -rf "$work"' EXIT
mkdir "$work/job"
cd "$work/job"
echo '{}' > "$work/ray_bootstrap_config.yaml"
export HOME=$work RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled RAY_AUTH_MODE=token
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN

ip link add hub type bridge
ip link set hub up
for n in 1 2 3; do
    ip netns add "host$n"
    ip link add "to$n" type veth peer name eth0 netns "host$n"
    ip link set "to$n" master hub up
    ip -n "host$n" address add "10.77.0.$n/24" dev eth0
    ip -n "host$n" link set eth0 up
    ip -n "host$n" link set lo up
done

start() {
    ip netns exec "host$1" ray start --node-ip-address "10.77.0.$1" --num-gpus 0 --resources '{"TPU": 0}' \
        --object-store-memory 200000000 "${@:2}" > "$work/start$1.log"
}
start 1 --head --num-cpus 0 --dashboard-host 10.77.0.1 --temp-dir "$work/ray"
start 2 --address 10.77.0.1:6379 --num-cpus 1
start 3 --address 10.77.0.1:6379 --num-cpus 1

cellfp scenarios quickstart > mine.toml
study=(cellfp run mine.toml --set drops=24 --set slots=20 --set runtime.stations_per_actor=4)
ip netns exec host3 ray job submit --address http://10.77.0.1:8265 --working-dir . -- \
    "${study[@]}" --set runtime.ports=20000-20009 --address auto --out "$work/cluster"
"${study[@]}" --runtime inline --out "$work/inline" > /dev/null
cmp "$work/cluster/summary.json" "$work/inline/summary.json"
python - "$work/cluster/runtime.json" <<'PYTHON'
import json, sys

facts = json.load(open(sys.argv[1]))
assert {group["ip"] for group in facts["groups"] if group["slots"]} == {"10.77.0.2", "10.77.0.3"}, facts
assert facts["transport"] == "socket", facts
print("Both workers had a group, and the results are those of inline.")
PYTHON
