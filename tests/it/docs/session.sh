# shellcheck shell=bash
# Runs the commands of one page, in namespaces of its own. Command N leaves its output in
# $RESULTS/N.out and its exit code in $RESULTS/N.code.

ip link set lo up || exit 1

foreground() {
    eval "$2" >"$RESULTS/$1.out" 2>&1
    echo $? >"$RESULTS/$1.code"
}

# A command that runs until it is stopped. It replaces the one before it.
gateway() {
    stop_gateway
    : >"$RESULTS/$1.out"
    eval "$2 &" >>"$RESULTS/$1.out" 2>&1
    gateway_number=$1 gateway_process=$!
    while kill -0 "$gateway_process" 2>/dev/null; do
        grep -q 'has started\|until interrupted' "$RESULTS/$1.out" && [[ -n $(ss -Htln) ]] && break
        sleep 0.05
    done
}

stop_gateway() {
    [[ -n ${gateway_process:-} ]] || return 0
    kill "$gateway_process" 2>/dev/null
    wait "$gateway_process"
    echo $? >"$RESULTS/$gateway_number.code"
    gateway_process=
}
trap stop_gateway EXIT
