#!/usr/bin/env bash
# Installs the peers that the benchmarks need, and runs the rows that are named, or all of them.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/need-packages.sh erlang-megaco ffmpeg gcc libosmocore-dev libspandsp-dev time tshark
exec cargo bench --locked --bench performance -- "$@"
