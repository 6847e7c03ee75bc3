#!/bin/bash
# Checks a cross-built package's labels, and runs it under qemu-user: emulated.sh ARCHITECTURE RELEASE PACKAGE
set -euo pipefail
architecture=$1 release=$2 package=$(realpath "$3")
cd "$(dirname "$0")/../.."
# shellcheck source=tests/system/common.sh
source tests/system/common.sh
# shellcheck source=packaging/roots.sh
source packaging/roots.sh

work=$(mktemp -d /var/tmp/multidrop-emulated.XXXXXX)
clean_up() {
  (($? == 0)) || tail -n 20 "$work"/*.log 2>/dev/null || true
  stop_jobs
  rm -rf --one-file-system "$work"
}
trap clean_up EXIT
chmod 755 "$work"

expect "it is labelled $architecture" test "$(dpkg-deb --field "$package" Architecture)" = "$architecture"

# Only what the package depends on is unpacked, so the program does not start if a library is missing from that list.
debian_root "$release" "$work/root" --variant=extract --architectures="$architecture" \
  --include="base-files,$(dpkg-deb --field "$package" Depends | sed -E 's/ \([^)]*\)| \|[^,]*| //g')"
dpkg-deb --extract "$package" "$work/root"
# qemu-user prefers a file in the root to this system's, and the simulator needs this system's terminals.
rm -rf --one-file-system "$work/root/dev"
program=$work/root/usr/bin/multidrop
target() { dpkg-architecture --host-arch "$architecture" --query "DEB_HOST_$1" 2>/dev/null; }
# -L alone finds the loader, but not every folder of libraries.
libraries=lib/$(target MULTIARCH)
multidrop=("qemu-$(target GNU_CPU)" -L "$work/root" -E "LD_LIBRARY_PATH=$work/root/$libraries:$work/root/usr/$libraries"
  "$program")
expect "its program is stripped" grep -q ', stripped' <<<"$(file "$program")"
"${multidrop[@]}" --version

broker_port=$(free_port) line_port=$(free_port)
broker=(-h 127.0.0.1 -p "$broker_port")
mosquitto -p "$broker_port" &>"$work/mosquitto.log" &
"${multidrop[@]}" simulate --dir "$work/plant" --line 'gas 9600 8E1 unpaced argon=azbil-mpc@1,frozen,flow=12.34' \
  &>"$work/simulator.log" &
expect "the simulator starts" test -e "$work/plant/simulated.yaml"
# qemu-user lacks the calls that set up a serial port (TCSETS2), so socat stands in for a device server.
socat "tcp-listen:$line_port,bind=127.0.0.1,fork" "$work/plant/gas,rawer" &

cat >"$work/plant.yaml" <<END
gateway: check
state_dir: $work/state
mqtt: {url: "mqtt://127.0.0.1:$broker_port"}
buses:
  gas:
    port: tcp://127.0.0.1:$line_port
    baud: 9600
    format: 8E1
    stations:
      argon: {model: azbil-mpc, address: 1, writable: [setpoint]}
END
"${multidrop[@]}" run -c "$work/plant.yaml" &>"$work/gateway.log" &
gateway=$!
expect "it polls" receives argon/state '"flow":12.34'
mosquitto_pub "${broker[@]}" -t multidrop/check/argon/set/setpoint -m 5.1
expect "it writes" receives argon/state '"setpoint":5.1'
expect "its tools reach it" "${multidrop[@]}" health -c "$work/plant.yaml"
kill "$gateway"
wait "$gateway" || fail "it stops cleanly"
