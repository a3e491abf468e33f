#!/bin/sh
# Finds the four minima of Himmelblau's function with curl and jq. Any number can run at once.
#
#     manypeaks serve --http 127.0.0.1:7326
#     sh himmelblau.sh [URL]
set -eu
url=${1:-http://127.0.0.1:7326}
session=/v1/sessions/curl
reply=$(mktemp)
trap 'rm -f "$reply"' EXIT

# Put your simulator here. It prints one number, or fails.
simulate() {
    LC_ALL=C awk -v x="$1" -v y="$2" 'BEGIN { printf "%.17g", (x*x + y - 11)^2 + (x + y*y - 7)^2 }'
}

# call PATH [BODY] leaves the reply in $reply. A call can be repeated, so curl waits out a restart.
# The token goes through standard input, where other users of the machine cannot see it.
call() {
    status=$(printf 'Authorization: Bearer %s' "${MANYPEAKS_TOKEN:-}" |
        curl --silent --show-error --retry 8 --retry-all-errors --noproxy 127.0.0.1,localhost \
            --header @- --header 'Content-Type: application/json' ${2:+--data "$2"} \
            --output "$reply" --write-out '%{http_code}' "$url$1")
    if [ "$status" != 200 ]; then
        jq -r '"error: " + .error.message' "$reply" >&2
        [ "$(jq -r .error.code "$reply")" = ABORTED ] || exit 1 # only that one trial is gone
    fi
}

call /v1/sessions '{"name": "curl", "variables": {"x": [-5, 5], "y": [-5, 5]},
                    "budget": 200, "seed": 1}'
# The uid and the tickets keep this script's results out of a later session of the same name.
uid=$(jq -r .uid "$reply")

worker=$(uname -n):$$
start=$(date +%s)
asks=0
while true; do
    asks=$((asks + 1))
    # With a request id, a repeated ask gets the same trial. If this script dies, its trial goes to
    # another worker after the lease, which must be longer than any run of the simulator.
    call $session/ask "{\"request_id\": \"$start-$asks-$worker\", \"worker\": \"$worker\",
                        \"wait_seconds\": 20, \"lease_seconds\": 600, \"session_uid\": \"$uid\"}"
    read -r finished id attempt ticket x y <<END
$(jq -r '[.finished, (.trials[] | .id, .attempt, .ticket, .params.x, .params.y)] | @tsv' "$reply")
END
    [ "$finished" = true ] && break
    [ -z "$id" ] && continue # other workers hold the last trials

    if value=$(simulate "$x" "$y"); then
        outcome="\"value\": $value"
    else
        outcome="\"failure\": \"exit status $?\""
    fi
    call $session/tell "{\"results\": [{\"id\": $id, \"attempt\": $attempt,
                                        \"ticket\": \"$ticket\", $outcome}]}"
done

call $session/optima
jq -c '.optima[] | {params, value, converged}' "$reply"
