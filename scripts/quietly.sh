#!/bin/sh
# Runs an installer with a dot for every two seconds, and shows its output only if it fails.
log=$(mktemp)
(while sleep 2; do printf .; done) &
dots=$!
trap 'kill $dots 2>/dev/null; rm -f "$log"' EXIT
trap 'exit 130' INT TERM

"$@" >"$log" 2>&1
status=$?
echo
[ $status -eq 0 ] || tail -n 40 "$log" >&2
exit $status
