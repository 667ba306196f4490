# shellcheck shell=bash
eval "$(v5gw completions bash)"
