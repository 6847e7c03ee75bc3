# How ./dev and the cross build run CMake and Ninja, from the root of the source tree.
# shellcheck shell=bash

# configure FOLDER [CMAKE OPTIONS]
configure() {
  local launcher
  launcher=$(command -v ccache || true)
  # With these, clones in different places share one cache.
  export CCACHE_BASEDIR=$PWD CCACHE_NOHASHDIR=1
  # Without this, ccache keeps nothing that was compiled with a precompiled header.
  export CCACHE_SLOPPINESS=pch_defines,time_macros
  cmake -S . -B "$1" -G Ninja --log-level=WARNING -DCMAKE_CXX_COMPILER_LAUNCHER="$launcher" \
    -DMULTIDROP_WERROR="${MULTIDROP_WERROR:-OFF}" "${@:2}"
}

# configured FOLDER VARIABLE: prints its value in CMake's cache.
configured() {
  sed -n "s/^$2:[A-Z]*=//p" "$1/CMakeCache.txt"
}

# compile FOLDER [TARGET...]
compile() {
  # A compiler can take 1 GB, and small gateways have more cores than gigabytes.
  local jobs
  jobs=$(awk -v cores="$(nproc)" '/^MemTotal/ { n = int($2 / 900000); print (n < 1 ? 1 : n < cores ? n : cores) }' /proc/meminfo)
  ninja -C "$1" -j "${CMAKE_BUILD_PARALLEL_LEVEL:-$jobs}" "${@:2}"
}
