#!/usr/bin/env bash
# Installs the Debian packages that the tests need, and runs all the tests.
set -euo pipefail
cd "$(dirname "$0")/.."

# Independent peers, and what builds and checks the programs that drive them.
packages=(
    chromium
    dahdi-source
    erlang-dev
    erlang-megaco
    ffmpeg
    gcc
    libosmocore-dev
    libspandsp-dev
    multimon-ng
    pkg-config
    python3-jsonschema
    shellcheck
    tshark
)

missing=()
for package in "${packages[@]}"; do
    if [[ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" != installed ]]; then
        missing+=("$package")
    fi
done
if ((${#missing[@]})); then
    root=()
    ((EUID == 0)) || root=(sudo)
    "${root[@]}" apt-get update -q
    "${root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qy --no-install-recommends "${missing[@]}"
fi

cargo test --locked --no-fail-fast
cargo test --locked --release --test voice
