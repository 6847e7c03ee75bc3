# Helpers for the system checks, used both outside and inside their clean Debian roots.
# shellcheck shell=bash

export PATH=$PATH:/usr/sbin:/sbin

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

# expect DESCRIPTION COMMAND...: the command must succeed within a minute.
expect() {
  local deadline=$((SECONDS + 60))
  until "${@:2}" >/dev/null 2>&1; do
    ((SECONDS < deadline)) || fail "$1"
    sleep 0.2
  done
  echo "ok: $1"
}

# stop PID...: passes over a process that has ended. The shell's own kill is used, since a minimal system has no other.
stop() {
  local pid
  for pid; do
    kill "$pid" 2>/dev/null || continue
    # A suspended process would never see the first signal.
    kill -CONT "$pid" 2>/dev/null || true
  done
}

# stop_jobs: ends what this shell has in the background, and waits for it.
stop_jobs() {
  # shellcheck disable=SC2046  # Each id is a word.
  stop $(jobs -p)
  wait
}

# receives TOPIC PATTERN: the next message, or the retained one, matches. `broker` holds the client's options.
receives() {
  # shellcheck disable=SC2154  # Each check sets it.
  mosquitto_sub "${broker[@]}" -C 1 -W 2 -t "multidrop/check/$1" | grep -q "$2"
}

# free_port: on the loopback interface. The current folder is the root of the source tree.
free_port() { (cd tests/e2e/harness && /usr/bin/python3 -B -c 'import ports; print(ports.free_port())'); }

# boot_and_check ROOT SCRIPT: boots the root with no network, and runs there a script from this folder.
boot_and_check() {
  local folder=${BASH_SOURCE[0]%/*}
  echo "127.0.0.1 localhost" >"$1/etc/hosts"
  cp "$folder/common.sh" "$folder/$2" "$1/opt"
  rm -f "$1/opt/passed" "$1/opt/check.log"
  cat >"$1/etc/systemd/system/check.service" <<END
[Unit]
Wants=multi-user.target
After=multi-user.target
SuccessAction=poweroff
FailureAction=poweroff

[Service]
Type=oneshot
ExecStart=/opt/$2
ExecStartPost=touch /opt/passed
StandardOutput=append:/opt/check.log
END
  timeout 900 systemd-nspawn --quiet --boot --register=no --keep-unit --private-network --console=passive \
    --directory "$1" -- systemd.unit=check.service >"$1/opt/boot.log" || cat "$1/opt/boot.log"
  cat "$1/opt/check.log"
  [[ -e $1/opt/passed ]] || fail "$2"
}
