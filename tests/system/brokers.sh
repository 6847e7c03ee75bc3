#!/bin/bash
# Passes state, a command, the will and an outage through RabbitMQ and aedes: brokers.sh MULTIDROP
# Both listen on the loopback interface only. aedes comes from npm, into a temporary folder.
set -euo pipefail
multidrop=$(realpath "$1")
cd "$(dirname "$0")/../.."
# shellcheck source=tests/system/common.sh
source tests/system/common.sh

work=$(mktemp -d)
trap 'stop_jobs; rm -rf "$work"' EXIT

fail() {
  tail -n 20 "$work"/*.log >&2
  echo "FAILED: $*" >&2
  exit 1
}

start_aedes() {
  # npm takes the newest release that this Node.js can run.
  [[ -d $work/node_modules ]] || npm install --loglevel=error --ignore-scripts --prefix "$work" 'aedes@1 - 2'
  cp tests/system/aedes.mjs "$work"
  node "$work/aedes.mjs" "$port" &
  server=$!
}

start_rabbitmq() {
  cat >"$work/rabbitmq.conf" <<END
listeners.tcp = none
mqtt.listeners.tcp.1 = 127.0.0.1:$port
distribution.listener.interface = 127.0.0.1
END
  echo '[rabbitmq_mqtt].' >"$work/plugins"
  if [[ -z ${ERL_EPMD_PORT:-} ]]; then
    ERL_EPMD_PORT=$(free_port)
    export ERL_EPMD_PORT
    epmd -address 127.0.0.1 &
  fi
  # This script, unlike the one on PATH, runs as whoever starts it.
  HOME=$work RABBITMQ_CONFIG_FILE=$work/rabbitmq.conf RABBITMQ_ENABLED_PLUGINS_FILE=$work/plugins \
    RABBITMQ_MNESIA_BASE=$work/data RABBITMQ_LOG_BASE=$work/logs RABBITMQ_NODENAME=check@localhost \
    RABBITMQ_DIST_PORT=$(free_port) /usr/lib/rabbitmq/bin/rabbitmq-server >"$work/rabbitmq.log" 2>&1 &
  server=$!
}

start_gateway() {
  "$multidrop" run -c "$work/gateway.yaml" >"$work/gateway.log" 2>&1 &
  gateway=$!
}

heard() { grep -q "$1" "$work/messages"; }
logged() { grep -q "$1" "$work/gateway.log"; }

# listen: returns once a subscriber to everything is in place.
listen() {
  expect "$name answers" mosquitto_pub "${broker[@]}" -t ready -m yes
  mosquitto_sub "${broker[@]}" -v -q 1 -t '#' >"$work/messages" 2>/dev/null &
  subscriber=$!
  expect "$name passes messages on" eval "mosquitto_pub ${broker[*]} -t ready -m yes && heard '^ready'"
}

# RabbitMQ delivers the dot in the gateway's name as a slash; the patterns take either.
check() {
  name=$1
  port=$(free_port)
  broker=(-h 127.0.0.1 -p "$port")
  cat >"$work/gateway.yaml" <<END
gateway: line.3
state_dir: $work/state-$name
mqtt: {url: "mqtt://127.0.0.1:$port"}
buses:
  gas:
    port: $work/gas
    baud: 9600
    format: 8E1
    stations:
      argon: {model: azbil-mpc, address: 1, poll: 200ms, publish: always, writable: [setpoint]}
      mix.2: {model: azbil-mpc, address: 2}
END
  "start_$name"
  listen
  start_gateway
  expect "$name: state" heard 'line.3/argon/state .*"flow":12.34'
  expect "$name: online" heard 'line.3/status online'
  mosquitto_pub "${broker[@]}" -q 1 -t multidrop/line.3/argon/set/setpoint -m 5.1
  expect "$name: a command" heard 'argon/result .*"status":"ok","value":5.10'
  expect "$name: the log says that a station with a dot gets no command from RabbitMQ" logged 'mix.2.*RabbitMQ'
  kill -KILL "$gateway"
  expect "$name: the will" heard 'line.3/status offline'

  start_gateway
  expect "$name: connected again" logged 'mqtt: connected'
  kill "$subscriber" "$server"
  wait "$server" || true
  expect "$name: the outage is noticed" logged 'mqtt: cannot connect'
  local away
  away=$(date -u -d '1 second' +%FT%T)
  sleep 2 # The length of the outage.
  kill -STOP "$gateway"
  "start_$name"
  listen
  kill -CONT "$gateway"
  expect "$name: the outage is replayed" heard "argon/history {\"time\":\"$away"
  expect "$name: online again" heard 'line.3/status online'
  ! logged 'client id\|ACL\|given up' || fail "$name: the log holds a false diagnosis"
  kill "$gateway"
  wait "$gateway" || fail "$name: the gateway did not stop cleanly"
  expect "$name: offline on a stop" heard 'line.3/status offline'
  kill "$subscriber" "$server"
  wait "$server" || true
}

"$multidrop" simulate --dir "$work" --line 'gas 9600 8E1 argon=azbil-mpc@1,frozen,flow=12.34 mix=azbil-mpc@2' \
  </dev/null >"$work/simulator.log" &
expect "the simulator starts" grep -q '^# Ready' "$work/simulator.log"
check aedes
check rabbitmq
echo "All passed."
