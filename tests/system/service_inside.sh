#!/bin/bash
# Checks the installed service, from first start to purge. Runs in the container that service.sh boots.
set -euo pipefail
# shellcheck source=tests/system/common.sh
source /opt/common.sh
trap '(($? == 0)) || journalctl -u multidrop -u plant -n 60 --no-pager' EXIT

config=/etc/multidrop/multidrop.yaml
broker=(-u gateway -P secret)

property() { systemctl show multidrop --value -p "$1"; }
has() { [[ $(property "$1") =~ ^$2$ ]]; }
logged() { [[ -n $(journalctl -q -u multidrop -p "$1" --grep "$2") ]]; }
epoch() { mosquitto_sub "${broker[@]}" -C 1 -W 10 -t multidrop/check/argon/meta | grep -o '"epoch":"[^"]*"'; }
restarted() { has ActiveState active && ! has MainPID "$1"; }

expect "the package leaves the service off" has UnitFileState disabled
expect "the example config is valid" multidrop check -c $config
systemd-analyze security --threshold=20 multidrop | tail -n 1
systemctl start multidrop
expect "it starts with no adapter and no credentials" has ActiveState active
expect "the missing adapter is a warning or worse in the journal" logged warning "no such device"
systemctl stop multidrop
expect "it stops cleanly" has Result success

mosquitto_passwd -b -c /etc/mosquitto/passwords gateway secret
chown mosquitto: /etc/mosquitto/passwords
printf 'allow_anonymous false\npassword_file /etc/mosquitto/passwords\n' >/etc/mosquitto/conf.d/login.conf
systemctl restart mosquitto
systemd-run --quiet --unit=plant --uid=multidrop -p RuntimeDirectory=plant multidrop simulate --dir /run/plant \
  --line 'gas 19200 8E1 argon=azbil-mpc@1,frozen,flow=12.34 helium=azbil-mpc@2,frozen,flow=5.67'
(umask 077 && echo secret >/etc/multidrop/multidrop.password)
cat >$config <<'END'
gateway: check
state_dir: /var/lib/multidrop
mqtt: {username: gateway, password_file: multidrop.password}
buses:
  gas:
    port: /run/plant/gas
    baud: 19200
    format: 8E1
    stations:
      argon: {model: azbil-mpc, address: 1}
END

systemctl enable --quiet --now multidrop
pid=$(property MainPID)
expect "it logs in with its credential and polls" receives argon/state '"flow":12.34'
expect "it runs as its own user" test "$(stat -c %U "/proc/$pid")" = multidrop
expect "its status line counts the stations" has StatusText '.*1 of 1 .*'
expect "root reaches a station through it" multidrop read -c $config argon flow
first_epoch=$(epoch)

echo '      helium: {model: azbil-mpc, address: 2}' >>$config
systemctl reload multidrop
expect "a reload adds a station" receives helium/state '"flow":5.67'
cp $config /opt/good.yaml
echo 'nonsense: 1' >>$config
if systemctl reload multidrop 2>/dev/null; then fail "reloading a bad config succeeded"; fi
expect "the journal says why a reload failed" logged err 'unknown key "nonsense"'
cp /opt/good.yaml $config
expect "neither reload restarted it" has MainPID "$pid"

sleep 25
expect "it feeds the watchdog" has MainPID "$pid"
kill -STOP "$pid"
expect "the watchdog restarts it after SIGSTOP" restarted "$pid"
expect "the journal names the watchdog" logged warning "Watchdog timeout"
expect "it polls again" has StatusText '.*2 of 2 .*'

pid=$(property MainPID)
dpkg-deb --raw-extract /opt/multidrop.deb /opt/newer
sed -i 's/^Version: .*/&+1/' /opt/newer/DEBIAN/control
dpkg-deb -Znone --build /opt/newer /opt/newer.deb >/dev/null
dpkg --install /opt/newer.deb >/dev/null
expect "an upgrade restarts it" restarted "$pid"
expect "the upgraded service is online" receives status online
expect "the upgrade kept the config" cmp $config /opt/good.yaml
expect "the upgrade kept the state" test "$(epoch)" = "$first_epoch"

echo 'nonsense: 1' >>$config
if systemctl restart multidrop 2>/dev/null; then fail "it started with a bad config"; fi
expect "a bad config ends in status 2" has ExecMainStatus 2
expect "and is not retried" has SubState failed

dpkg --remove multidrop >/dev/null
expect "removal keeps config and state" test -f $config -a -n "$(ls /var/lib/multidrop)"
dpkg --purge multidrop >/dev/null 2>&1
expect "purging deletes them" test ! -e $config -a ! -e /var/lib/multidrop
