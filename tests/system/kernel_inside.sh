#!/bin/bash
# The first process of the virtual machine that kernel.sh starts.
set -euo pipefail
export PATH=/bin
/bin/busybox --install -s /bin
# shellcheck source=tests/system/common.sh
source /common.sh
trap '[[ -n ${passed:-} ]] || { dmesg | tail; cat /tmp/log; } || true; poweroff -f' EXIT

mount -t devtmpfs dev /dev
mount -t proc proc /proc
mount -t sysfs sys /sys
chmod 1777 /tmp
ifconfig lo up
for module in /modules/*; do insmod "$module"; done
echo "Linux $(uname -r)"

exec 3>/dev/ttyS1

# The gateway must manage without CAP_SYS_ADMIN, as it does under systemd.
unprivileged() { setpriv --reuid 1000 --regid 1000 --clear-groups "$@"; }
logged() { grep -q "$1" /tmp/log; }
broker=(-h 127.0.0.1)

declare -A qemu_device=([uart]=pci-serial [ftdi]=usb-serial)
declare -A sysfs_path=([uart]='pci.*/ttyS' [ftdi]=ttyUSB [acm]=ttyACM)

# link NAME: does udev's job, giving the port a stable name and an owner.
link() {
  local found
  found=$(realpath /sys/class/tty/tty[A-Z]* | grep "${sysfs_path[$1]}") &&
    chown 1000 "/dev/${found##*/}" && ln -sf "/dev/${found##*/}" "/dev/$1"
}

# plug NAME: QEMU refuses while it still has a device of that name, so this may be repeated.
plug() {
  echo "device_add ${qemu_device[$1]},id=$1,chardev=$1" >&3
  sleep 1
  link "$1"
}

# result_is STATION POINT VALUE STATUS: the session keeps the result, so no subscriber has to be there first.
result_is() {
  local session=("${broker[@]}" -i results -c -q 1 -t "multidrop/check/$1/result")
  mosquitto_sub "${session[@]}" -E
  mosquitto_pub "${broker[@]}" -q 1 -t "multidrop/check/$1/set/$2" -m "$3"
  mosquitto_sub "${session[@]}" -C 1 -W 30 | grep -q "\"status\":\"$4\"" || fail "$1: writing $3 gives $4"
  echo "ok: $1: writing $3 gives $4"
}

# warns BUS PATTERN
warns() {
  echo "{gateway: check, buses: {b: {$1}}}" >/tmp/warns.yaml
  [[ $(multidrop check -c /tmp/warns.yaml 2>&1) == *warning:*"$2"* ]]
}

cat >/tmp/config.yaml <<'END'
gateway: check
state_dir: /tmp/state
mqtt: {url: "mqtt://127.0.0.1"}
buses:
  uart: {port: /dev/uart, stations: {uart: {model: azbil-mpc, address: 1, writable: [setpoint]}}}
  ftdi: {port: /dev/ftdi, stations: {ftdi: {model: azbil-mpc, address: 1, writable: [setpoint]}}}
  acm:
    port: /dev/acm
    stations:
      acm: {model: yokogawa-mvhk, protocol: modbus-ascii, address: all, writable: [alarm_delay]}
END
unprivileged mosquitto &>/dev/null &
expect "acm: the kernel finds it" link acm
unprivileged multidrop run -c /tmp/config.yaml --log-level debug &>/tmp/log &

for port in uart ftdi; do
  expect "$port: the kernel finds it" plug "$port"
  expect "$port: it polls" receives "$port/state" '"flow":12.34'
  result_is "$port" setpoint 5.1 ok
  echo "device_del $port" >&3
  rm "/dev/$port"
  expect "$port: the loss is logged" logged "bus $port: .*is the adapter unplugged"
  expect "$port: the reading turns null" receives "$port/state" '"flow":null'
  expect "$port: the kernel finds it again" plug "$port"
  expect "$port: it polls again" receives "$port/state" '"flow":12.34,"setpoint":5.1'
  result_is "$port" setpoint 7 ok
done
expect "ftdi: its driver is named" logged 'a USB adapter (ftdi_sio) reports an error for a whole USB packet'
expect "ftdi: its latency is 1 ms" grep -qx 1 /sys/bus/usb-serial/devices/tty*/latency_timer

echo '{model: meter, protocols: [modbus-rtu], points: {x: {register: 0}}}' >/tmp/meter.yaml
expect "uart: a speed that it cannot make draws a warning" \
  warns 'port: /dev/uart, baud: 100000, format: 8N1, stations: {s: {profile: meter.yaml, address: 1}}' 'runs at 115200'
expect "acm: a protocol without a checksum draws a warning" \
  warns 'port: /dev/acm, stations: {s: {model: lintec-mc700, address: 1}}' '(cdc_acm) reports no parity errors'

# The other end of the cdc_acm device is the kernel's own gadget, which takes no bytes until ttyGS0 is opened.
expect "acm: the port is open" receives acm/availability online
result_is acm alarm_delay 1 unknown
expect "acm: the stall is logged" logged 'bus acm: .*the device has stopped sending'
# The device recovers well within the 30 s for which a close would wait.
sleep 3
cat /dev/ttyGS0 >/tmp/wire &
expect "acm: the port opens again" receives acm/availability online
result_is acm alarm_delay 2 sent
expect "acm: the second write goes out" grep -q :000600700002 /tmp/wire
! grep -q :000600700001 /tmp/wire || fail "acm: the abandoned write has gone out"
echo "ok: acm: the abandoned write never goes out"

passed=yes
echo passed
