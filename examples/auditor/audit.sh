#!/bin/sh
# Reports on one key of a service, with curl alone:  audit.sh URL SERVICE KEY TIME
set -eu
[ $# = 4 ] || { echo "usage: audit.sh URL SERVICE KEY TIME" >&2 && exit 2; }
audit=$1/v1/audit/$2

ask() {
    curl --silent --show-error --fail-with-body ${WAYBILL_TOKEN:+--oauth2-bearer "$WAYBILL_TOKEN"} "$@"
}

echo "What has happened, and who did it:"
ask --get "$audit/events" --data-urlencode "key=$3"

echo "How it stood at $4:"
ask --get "$audit/state" --data-urlencode "key=$3" --data-urlencode "at=$4"

echo "How the live state compares with a rebuild from the events:"
verdict=$(ask --request POST "$audit/verify") || { echo "$verdict" && exit 1; }
echo "$verdict"
case $verdict in *'"differences":0'*) ;; *) exit 1 ;; esac
