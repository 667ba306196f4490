#!/usr/bin/env bash
# Lints the pages' JavaScript and checks its JSDoc types. The scripts of one folder make one page.
set -euo pipefail
cd "$(dirname "$0")/.."

command -v npm >/dev/null || scripts/need-packages.sh npm
tools=.ci/js/node_modules
if [[ ! $tools/.package-lock.json -nt .ci/js/package-lock.json ]]; then
    npm ci --prefix .ci/js --ignore-scripts --no-audit --no-fund
fi

"$tools/.bin/eslint" --config .ci/js/eslint.config.js --max-warnings 0 src .ci/js/eslint.config.js
find src -name '*.js' -printf '%h\n' | sort -u | while read -r page; do
    "$tools/.bin/tsc" --noEmit --allowJs --checkJs --strict --skipLibCheck \
        --target es2022 --lib es2022,dom,dom.iterable "$page"/*.js
done
