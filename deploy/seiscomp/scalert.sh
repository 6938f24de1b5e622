#!/bin/sh
# Sends each new or changed SeisComP event to alpshake. In scalert.cfg:
#
#   scripts.event = /path/to/scalert.sh
#
# scalert passes: message, 1 (new) or 0, event id, arrival count, magnitude (may be empty).
# The origin is read from SeisComP's own fdsnws. Needs curl, and alpshake.env beside this file.
set -u

settings=${ALPSHAKE_SEISCOMP_ENV:-$(dirname "$0")/alpshake.env}
# shellcheck source=alpshake.env.example
[ -r "$settings" ] && . "$settings"
: "${ALPSHAKE_API_TOKEN:?must be set in $settings}"
service=${ALPSHAKE_URL:-http://127.0.0.1:8000}
fdsn=${SEISCOMP_FDSN_URL:-http://127.0.0.1:8080}
event_id=${3:?usage: scalert.sh MESSAGE NEW EVENT_ID ARRIVALS MAGNITUDE}

# No map can be made without a magnitude; scalert calls again when there is one.
case ${5:-} in *[0-9]*) ;; *) exit 0 ;; esac

fetch() {
    # The message can arrive before the database has the event, and fdsnws then answers 204.
    curl --silent --show-error --fail --max-time 20 --output "$quakeml" \
        --get --data-urlencode "eventid=$event_id" \
        --data 'includeallmagnitudes=true&includefocalmechanism=true' "${fdsn%/}/fdsnws/event/1/query" &&
        [ -s "$quakeml" ]
}

post() {
    # The token goes through a pipe, since every user can read a command line.
    printf 'Authorization: Bearer %s\n' "$ALPSHAKE_API_TOKEN" |
        curl --silent --show-error --fail --max-time 20 --output /dev/null --header @- \
            --header 'Content-Type: application/xml' --data-binary "@$quakeml" \
            "${service%/}/v1/events?source=seiscomp&filter=true"
}

send() {
    quakeml=$(mktemp) || return
    trap 'rm -f "$quakeml"' EXIT
    for pause in 0 1 2 4 8 16 32; do
        sleep "$pause"
        fetch && post && return
    done
    echo "$(date -u +%FT%TZ) $event_id was not sent to $service" >&2
}

# scalert drops messages while this script runs, so the work goes on without it.
exec </dev/null >/dev/null 2>>"${ALPSHAKE_SEISCOMP_LOG:-$HOME/alpshake-seiscomp.log}"
send &
