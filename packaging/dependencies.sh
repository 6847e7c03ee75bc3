# The packages that each ./dev command needs, and how they get installed. Each entry is a dependency as Debian writes
# them, so apt picks among alternatives by what the system offers.
# shellcheck shell=bash disable=SC2034  # The lists are used by the scripts that source this one.

build_tools=(cmake ninja-build pkgconf)
portable_libraries=(libcli11-dev libprotozero-dev nlohmann-json3-dev)
# A cross build needs these for its target's architecture.
target_libraries=(
  'libboost-dev (>= 1.81) | libboost1.81-dev' libfmt-dev libpaho-mqtt-dev libpaho-mqttpp-dev libspdlog-dev
  libsqlite3-dev libssl-dev libsystemd-dev libyaml-cpp-dev
)
build_packages=(g++ "${build_tools[@]}" "${portable_libraries[@]}" "${target_libraries[@]}" libjs-chart.js)
broker_packages=(mosquitto mosquitto-clients)
unit_test_packages=(libgmock-dev libgtest-dev librapidcheck-dev mold)
end_to_end_packages=(
  python3-pytest python3-pytest-xdist python3-paho-mqtt python3-yaml python3-jsonschema python3-pymodbus
  python3-serial python3-serial-asyncio python3-jinja2 python3-selenium libfaketime openssl prometheus ser2net socat
  libmodbus5 mbpoll libnss-wrapper chromium chromium-driver
  chromium-sandbox # Chromium needs it for an ordinary user where user namespaces are off.
)
bench_packages=(python3 python3-paho-mqtt)
# Other versions of Clang's tools give other verdicts on the same code. Debian 12 and 13 both have this one.
lint_packages=(clang-format-22 clang-tidy-22 shellcheck black flake8 mypy eslint node-typescript)
# Debian 12's default Clang is too old for std::expected.
fuzz_packages=(clang-22 libclang-rt-22-dev llvm-22)
packaging_packages=(dpkg-dev file)
root_packages=(mmdebstrap debian-archive-keyring)
emulation_packages=(python3 qemu-user socat)
boot_packages=(systemd-container)
service_packages=(lintian)
image_packages=(python3 buildah netavark)
# Some builds of Node.js bring their own npm.
node_packages=(nodejs)
command -v npm >/dev/null || node_packages+=(npm)
rabbitmq_packages=(rabbitmq-server)
kernel_packages=(qemu-system-x86 busybox-static cpio kmod)

# Debian starts these as services, open to the network, when it installs them. The tests need only their programs.
# Mosquitto is left running: it listens on loopback only, and is the broker that a config uses by default.
unwanted_services=(prometheus ser2net rabbitmq-server)

as_root() {
  if ((EUID == 0)); then
    "$@"
  elif command -v sudo >/dev/null; then
    sudo "$@"
  else
    echo "This needs root, and sudo is missing. Run it as root: $*" >&2
    return 1
  fi
}

# is_installed DEPENDENCY...: with no sources, apt can satisfy them only from what is installed.
is_installed() {
  apt-get --simulate -o Dir::Etc::SourceList=/dev/null -o Dir::Etc::SourceParts=/dev/null -o Dir::Cache::pkgcache= \
    -o Dir::Cache::srcpkgcache= satisfy "$@" &>/dev/null
}

install_missing() {
  local package absent=()
  if ! command -v apt-get >/dev/null; then
    echo "This system has no apt, so nothing is installed. Needed: $*" >&2
    return
  fi
  if is_installed "$@"; then return; fi

  for package in "${unwanted_services[@]}"; do
    is_installed "$package" || absent+=("$package")
  done
  echo "Installing what is missing of: $*"
  local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
  # One unreachable source fails the update, but the packages may still be available from the others.
  as_root "${apt[@]}" update || true
  if ! as_root "${apt[@]}" satisfy --yes --no-install-recommends -o Dpkg::Options::=--force-confold "$@" </dev/null; then
    # When it is quiet, apt does not say which package the system lacks.
    apt-get --simulate satisfy "$@" 2>/dev/null | grep Depends: >&2
    return 1
  fi
  for package in "${absent[@]}"; do
    is_installed "$package" || continue
    as_root invoke-rc.d --quiet "$package" stop || true
    as_root update-rc.d "$package" disable
  done
}
