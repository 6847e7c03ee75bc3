#!/bin/bash
# Builds the Dockerfile on a clean Debian base, and runs the image against a broker and the simulator.
set -euo pipefail
cd "$(dirname "$0")/../.."
# shellcheck source=tests/system/common.sh
source tests/system/common.sh
# shellcheck source=packaging/roots.sh
source packaging/roots.sh

work=$(mktemp -d /var/tmp/multidrop-image.XXXXXX)
clean_up() {
  # shellcheck disable=SC2046  # Each id is a word.
  [[ ! -s $work/plant/pids ]] || stop $(<"$work/plant/pids")
  stop ${mosquitto:+"$mosquitto"}
  wait
  rm -rf --one-file-system "$work"
}
trap clean_up EXIT

# A private image store, and options that need neither an overlay file system nor a container runtime.
export BUILDAH_ISOLATION=chroot BUILDAH_FORMAT=docker
buildah() { command buildah --root "$work/store" --runroot "$work/run" --storage-driver vfs "$@"; }
# By default Buildah raises these, which not every root may do.
limits=(--ulimit nofile=4096 --ulimit nproc=4096)

debian_root bookworm "$work/base.tar"
base=$(buildah from scratch)
buildah add --quiet "$base" "$work/base.tar" / >/dev/null
buildah commit --quiet --rm "$base" localhost/base >/dev/null
buildah build "${limits[@]}" --pull-never --build-arg BASE=localhost/base --tag localhost/multidrop .
buildah images
container=$(buildah from "${limits[@]}" --pull-never localhost/multidrop)

port=$(free_port)
broker=(-h 127.0.0.1 -p "$port")
mosquitto -p "$port" &>"$work/mosquitto.log" &
mosquitto=$!

install -d -o 10001 "$work/plant"
install -d "$work/config"
cat >"$work/config/multidrop.yaml" <<END
mqtt: {url: "mqtt://127.0.0.1:$port"}
buses:
  gas:
    port: /plant/gas
    baud: 19200
    format: 8E1
    stations:
      argon: {model: azbil-mpc, address: 1, writable: [setpoint]}
END

install -d -o 10001 -m 700 "$work/state"
inside() {
  buildah run --volume "$work/config:/etc/multidrop:ro" --volume "$work/plant:/plant" \
    --volume "$work/state:/var/lib/multidrop" "$container" -- "$@" </dev/null
}
# shellcheck disable=SC2016  # The container's shell expands it.
start_inside() { inside sh -c 'echo $$ >>/plant/pids && exec "$@"' sh "$@" & }
# image_command FIELD: a list from the image's config, one word a line.
image_command() { buildah inspect --type image --format "{{range .Docker.Config.$1}}{{println .}}{{end}}" localhost/multidrop; }
mapfile -t main < <(image_command Entrypoint && image_command Cmd)
mapfile -t health < <(image_command Healthcheck.Test | tail -n +2)
unhealthy() { ! inside "${health[@]}"; }
refuses() { [[ $(inside "${main[@]}" 2>&1) == *$1* ]]; }

expect "it does not run as root" test "$(inside id -un)" = multidrop
expect "it may use serial ports" grep -qw dialout <<<"$(inside id -Gn)"
expect "it asks for a gateway name" refuses gateway
echo 'gateway: check' >>"$work/config/multidrop.yaml"
expect "the health check fails before it starts" unhealthy

start_inside multidrop simulate --dir /plant --line 'gas 19200 8E1 argon=azbil-mpc@1' >/dev/null
expect "the simulator starts" test -e "$work/plant/simulated.yaml"
start_inside "${main[@]}"
gateway=$!
expect "it polls" receives argon/availability online
mosquitto_pub "${broker[@]}" -t multidrop/check/argon/set/setpoint -m 5.1
expect "it writes" receives argon/state '"setpoint":5.1'
expect "the health check passes" inside "${health[@]}"

kill "$(tail -n 1 "$work/plant/pids")"
sed -i '$d' "$work/plant/pids"
wait "$gateway" || fail "it stops cleanly"
expect "the health check fails once it has stopped" unhealthy
