#!/bin/bash
# Boots Debian's kernel in QEMU, with simulated instruments behind a 16550 and an FTDI adapter, and runs
# kernel_inside.sh there. The virtual machine has no network, and needs neither KVM nor root.
set -euo pipefail
program=$(realpath "${1:?usage: kernel.sh PROGRAM}")
cd "$(dirname "$0")"
# shellcheck source=tests/system/common.sh
source common.sh
[[ $(uname -m) == x86_64 ]] || fail "the virtual machine runs this system's programs, which must be for x86-64"

work=$(mktemp -d /var/tmp/multidrop-kernel.XXXXXX)
root=$work/root
clean_up() {
  stop_jobs
  rm -rf --one-file-system "$work"
}
trap clean_up EXIT

# The package is only unpacked, so this system's own kernel and boot loader stay as they are.
unpack_kernel() {
  local package
  package=$(apt-cache depends linux-image-amd64 | awk '/Depends: linux-image/ { print $2; exit }')
  (cd "$work" && apt-get -qq -o APT::Sandbox::User="$(id -un)" download "$package")
  dpkg-deb --extract "$work"/linux-image-*.deb "$work/kernel"
  [[ -e $work/kernel/lib ]] || ln -s usr/lib "$work/kernel/lib"
  version=$(ls "$work/kernel/lib/modules")
  depmod -b "$work/kernel" "$version"
}

# add_modules NAME...: numbered in the order in which they must be loaded.
add_modules() {
  local module number=10
  for module in $(modprobe -d "$work/kernel" -S "$version" --show-depends -a "$@" |
    awk '$1 == "insmod" && !seen[$2]++ { print $2 }'); do
    cp "$module" "$root/modules/$((number++))-${module##*/}"
  done
}

# add_programs PATH...: with their loader, and their libraries where it looks by default.
add_programs() {
  cp "$@" "$root/bin"
  ldd "$@" | awk '/^\t\// { print $1 }' | sort -u | xargs cp --dereference --parents --target-directory "$root"
  ldd "$@" | awk '$2 == "=>" { print $3 }' | sort -u | xargs cp --dereference --target-directory "$root/lib"
}

mkdir -p "$root"/{bin,dev,etc,lib,modules,proc,sys,tmp}
unpack_kernel
add_modules xhci_pci ftdi_sio cdc_acm dummy_hcd usb_f_acm g_serial
mapfile -t tools < <(type -P bash setpriv mosquitto mosquitto_pub mosquitto_sub)
add_programs "$program" "${tools[@]}"
cp "$(type -P busybox)" "$root/bin"
cp common.sh "$root"
cp kernel_inside.sh "$root/init"
(cd "$root" && find . | cpio --quiet --create --format=newc --owner=0:0) >"$work/initramfs"

"$program" simulate --dir "$work/plant" --line 'uart 19200 8E1 uart=azbil-mpc@1,frozen,flow=12.34' \
  --line 'ftdi 19200 8E1 ftdi=azbil-mpc@1,frozen,flow=12.34' </dev/null >/dev/null &
expect "the simulator starts" test -e "$work/plant/simulated.yaml"

# The second serial port leads to QEMU's monitor, so that the check can plug its own adapters in and out. The
# monitor's answers go to a file: the guest's terminal would echo them, and the monitor would answer those in turn.
mkfifo "$work/monitor.in"
touch "$work/monitor.out"
timeout 900 qemu-system-x86_64 -nodefaults -display none -no-reboot -accel tcg -cpu max -m 768 \
  -kernel "$work/kernel/boot/vmlinuz-$version" -initrd "$work/initramfs" -append 'console=ttyS0 loglevel=1 panic=-1' \
  -chardev pipe,id=monitor,path="$work/monitor" -mon monitor \
  -chardev file,id=to_monitor,path="$work/monitor.in" -serial stdio -serial chardev:to_monitor \
  -chardev serial,id=uart,path="$work/plant/uart" -chardev serial,id=ftdi,path="$work/plant/ftdi" \
  -device qemu-xhci </dev/null | tee "$work/console"
grep -q '^passed' "$work/console" || fail "the kernel check $(grep -a Error "$work/monitor.out")"
