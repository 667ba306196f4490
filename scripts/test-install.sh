#!/usr/bin/env bash
# Installs the last commit from a git URL and as a Debian package, and runs each outside the
# checkout. With --crate, it also installs from the packaged crate, which is one more build.
# All is built unoptimised, on the dependencies that the tests have left in the target directory.
set -euo pipefail
cd "$(dirname "$0")/.."

cargo_deb_version=3.8.0
checkout=$PWD
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
root=()
((EUID == 0)) || root=(sudo)

fail() {
    echo "test-install: $*" >&2
    exit 1
}

# Runs the binary $1 in an empty folder.
try() (
    cd "$(mktemp -d -p "$scratch")"
    cp "$checkout/fixtures/calls.pcapng" .
    for role in mgc mg; do
        "$1" demo --role "$role" --calls 1 --summary
        "$1" init --role "$role" "$role.yaml"
        "$1" check config "$role.yaml"
    done
    "$1" replay calls.pcapng >ladder
    grep -q offHook ladder || fail "$1 did not translate the capture"
)

if [[ -e /usr/bin/v5gw || -e /etc/v5gw ]]; then
    fail "this machine has v5gw installed, and the test would remove it"
fi
scripts/need-packages.sh adduser dpkg-dev man-db systemd
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# On the core that the compilation of one large crate leaves idle.
CARGO_PROFILE_DEV_DEBUG=false cargo install cargo-deb --quiet --locked --debug \
    --version "$cargo_deb_version" --no-default-features --features gzip --root "$target/tools" &
tool=$!

echo "== From a git URL"
install=(cargo install --locked --debug --target-dir "$target")
"${install[@]}" --root "$scratch/git" --git "file://$checkout" --rev "$(git rev-parse HEAD)" v5gw
try "$scratch/git/bin/v5gw"

echo "== The crate"
cargo package --quiet --locked --no-verify --allow-dirty --target-dir "$scratch"
tar -xzf "$scratch"/package/v5gw-*.crate -C "$scratch"
crate=$(echo "$scratch"/v5gw-*)
# The compiler's list of the files that went into the binary, wherever Cargo checked them out.
read -ra sources <"$target/debug/v5gw.d"
top=$(printf '%s\n' "${sources[@]}" | sed -n 's,/src/lib\.rs$,,p')
[[ -n $top ]] || fail "the list of sources lacks src/lib.rs"
for source in "${sources[@]:1}"; do
    [[ -f $crate/${source#"$top"/} ]] || fail "the crate lacks ${source#"$top"/}"
done
if [[ ${1:-} == --crate ]]; then
    "${install[@]}" --root "$scratch/crate" --path "$crate"
    try "$scratch/crate/bin/v5gw"
fi

echo "== From the Debian package"
wait "$tool"
install -D "$scratch/git/bin/v5gw" "$scratch/release/v5gw"
CARGO_TARGET_DIR=$scratch "$target/tools/bin/cargo-deb" --locked --no-build --fast \
    --compress-type gz --output "$scratch/v5gw.deb"
trap '"${root[@]}" dpkg --purge v5gw; rm -rf "$scratch"' EXIT
# Container images tell dpkg to leave out manuals.
"${root[@]}" dpkg --path-include '/usr/share/*' --install "$scratch/v5gw.deb"
try /usr/bin/v5gw
for example in /usr/share/doc/v5gw/examples/*.yaml; do
    /usr/bin/v5gw check config "$example"
done
/usr/bin/v5gw schema config | cmp - /usr/share/v5gw/config.schema.json

complaints=$(
    systemd-analyze verify v5gw.service 2>&1 | grep v5gw || true
    man --warnings v5gw 2>&1 >"$scratch/manual"
)
[[ -z $complaints ]] || fail "$complaints"
grep -q 'v5gw replay' "$scratch/manual" || fail "the manual page lacks the commands"
systemd-analyze security --offline=true --threshold=20 v5gw.service | tail -1
PATH=/usr/bin:/bin bash -ec '. /usr/share/bash-completion/completions/v5gw
    COMP_WORDS=(v5gw rep) COMP_CWORD=1; _v5gw v5gw rep v5gw; [[ $COMPREPLY == replay ]]' ||
    fail "bash does not complete"
echo "All installs work."
