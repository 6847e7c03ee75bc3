#!/bin/bash
# Installs a package into a clean Debian root, boots that, and runs service_inside.sh there.
set -euo pipefail
package=$(realpath "${1:?usage: service.sh PACKAGE}")
cd "$(dirname "$0")"
# shellcheck source=tests/system/common.sh
source common.sh

# The package is not for Debian's archive, which would want a maintainer, a changelog and a copyright file.
lintian --allow-root --fail-on error,warning "$package" \
  --suppress-tags bogus-mail-host,root-in-contact,no-changelog,no-copyright-file

root=$(mktemp -d /var/tmp/multidrop-service.XXXXXX)
trap 'rm -rf --one-file-system "$root"' EXIT
chmod 755 "$root"

# The broker comes second, so that its libraries cannot make up for a dependency that the package lacks.
# shellcheck disable=SC2016  # mmdebstrap's shell expands the hooks.
debian_root "$root" --include=systemd-sysv,dbus \
  --customize-hook="upload '$package' /opt/multidrop.deb" \
  --customize-hook='chroot "$1" apt-get -qq install --no-install-recommends /opt/multidrop.deb' \
  --customize-hook='chroot "$1" multidrop --version' \
  --customize-hook='chroot "$1" apt-get -qq install --no-install-recommends mosquitto mosquitto-clients'

echo "127.0.0.1 localhost" >"$root/etc/hosts"
cp common.sh service_inside.sh "$root/opt"
cat >"$root/etc/systemd/system/check.service" <<'END'
[Unit]
Wants=multi-user.target
After=multi-user.target
SuccessAction=poweroff
FailureAction=poweroff

[Service]
Type=oneshot
ExecStart=/opt/service_inside.sh
ExecStartPost=touch /opt/passed
StandardOutput=append:/opt/check.log
END

timeout 600 systemd-nspawn --quiet --boot --register=no --keep-unit --private-network --console=passive \
  --directory "$root" -- systemd.unit=check.service >"$root/opt/boot.log" || cat "$root/opt/boot.log"
cat "$root/opt/check.log"
[[ -e $root/opt/passed ]] || fail "the service check"
