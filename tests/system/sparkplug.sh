#!/bin/bash
# Has npm's sparkplug-payload read every kind of message, and write the commands: sparkplug.sh MULTIDROP
set -euo pipefail
multidrop=$(realpath "$1")
cd "$(dirname "$0")/../.."
# shellcheck source=tests/system/common.sh
source tests/system/common.sh

work=$(mktemp -d)
trap 'stop_jobs; rm -rf "$work"' EXIT
npm install --loglevel=error --ignore-scripts --prefix "$work" sparkplug-payload@1
cp tests/system/sparkplug_host.cjs "$work"
port=$(free_port)
broker=(-h 127.0.0.1 -p "$port")

host() { node "$work/sparkplug_host.cjs" "$@"; }
heard() { grep -q "^spBv1.0/plant/$1/check$2" "$work/messages"; }
send() { host encode "$2" | mosquitto_pub "${broker[@]}" -t "spBv1.0/plant/$1" -s; }
state() { mosquitto_pub "${broker[@]}" -q 1 -r -t spBv1.0/STATE/scada -m "{\"online\":$1,\"timestamp\":$2}"; }
panel() { echo "$*" >&3; }

cat >"$work/gateway.yaml" <<END
gateway: check
state_dir: $work/state
mqtt: {url: "mqtt://127.0.0.1:$port", plain_topics: false}
sparkplug: {group: plant, primary_host: scada, commands: true}
buses:
  gas:
    port: $work/gas
    baud: 9600
    format: 8E1
    stations:
      argon: {model: azbil-mpc, address: 1, poll: 300ms, writable: [setpoint, mode, reset_total]}
END
mosquitto -p "$port" >"$work/mosquitto.log" 2>&1 &
mkfifo "$work/panel"
exec 3<>"$work/panel"
"$multidrop" simulate --dir "$work" --line 'gas 9600 8E1 argon=azbil-mpc@1,frozen,flow=12.34' <&3 >"$work/simulator.log" &
expect "the simulator starts" grep -q '^# Ready' "$work/simulator.log"
expect "Mosquitto answers" state false 1
mosquitto_sub "${broker[@]}" -t 'spBv1.0/plant/#' -F '%t %x' > >(host decode >"$work/messages") &
listening() { send NCMD/check '[]' && heard NCMD ''; }
expect "the host listens" listening
"$multidrop" run -c "$work/gateway.yaml" >"$work/gateway.log" 2>&1 &
gateway=$!

state true 2
expect "NBIRTH" heard NBIRTH ' {"name":"bdSeq",.*"datatype":4,"longValue":0}'
expect "DBIRTH" heard DBIRTH '/argon {"name":"flow",.*"datatype":10,.*"stringValue":"L/min".*"doubleValue":12.34}'
setpoint=$(grep -om1 '"name":"setpoint","alias":[0-9]*' "$work/messages" | cut -d: -f3)
send DCMD/check/argon "[{\"alias\":$setpoint,\"doubleValue\":5.1}]"
expect "a DCMD by alias, and DDATA" heard DDATA "/argon {\"alias\":$setpoint,.*\"doubleValue\":5.1}"
send DCMD/check/argon '[{"name":"mode","datatype":12,"stringValue":"closed"},{"name":"reset_total","booleanValue":true}]'
expect "a String" heard DDATA '/argon .*"stringValue":"closed"}'
expect "a Boolean, and its result" heard DDATA '/argon .*reset_total.*status\\":\\"ok'
send DCMD/check/argon '[{"name":"setpoint","datatype":3,"intValue":-2}]'
expect "a negative Int32" heard DDATA '/argon .*out_of_range.*-2'
send NCMD/check '[{"name":"Node Control/Rebirth","datatype":11,"booleanValue":true}]'
reborn() { (($(grep -c 'NBIRTH.*"seq":0' "$work/messages") == 2)); }
expect "an NCMD, and the rebirth" reborn

state false 2
expect "NDEATH" heard NDEATH ' {"name":"bdSeq","datatype":4,"longValue":0}'
panel set argon sensor_error 1
expect "an alarm while the host is away" grep -q 'sensor_error raised' "$work/gateway.log"
state true 3
expect "history, with a null" heard DDATA '/argon .*"isHistorical":true,"isNull":true,.*"keys":\["Quality".*"intValue":0'
panel off argon
expect "DDEATH" heard DDEATH '/argon {"timestamp":[0-9]*,"seq":[0-9]*}'
kill -KILL "$gateway"
expect "the will" heard NDEATH ' {"name":"bdSeq","datatype":4,"longValue":1}'
! grep UNREAD "$work/messages" || fail "a payload holds a field that the decoder does not know"
echo "All passed."
