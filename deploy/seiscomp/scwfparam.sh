#!/bin/sh
# Sends scwfparam's origin and peaks to alpshake. In scwfparam.cfg:
#
#   wfparam.output.shakeMap.enable = true
#   wfparam.output.shakeMap.script = /path/to/scwfparam.sh
#
# scwfparam passes: event id, ShakeMap id, and a folder. It writes event.xml and event_dat.xml to
# the subfolder input, or with wfparam.output.shakeMap.version = 4 to current.
# Needs curl, and alpshake.env beside this file.
set -u

settings=${ALPSHAKE_SEISCOMP_ENV:-$(dirname "$0")/alpshake.env}
# shellcheck source=alpshake.env.example
[ -r "$settings" ] && . "$settings"
: "${ALPSHAKE_API_TOKEN:?must be set in $settings}"
service=${ALPSHAKE_URL:-http://127.0.0.1:8000}
fdsn=${SEISCOMP_FDSN_URL:-http://127.0.0.1:8080}
event_id=${1:?usage: scwfparam.sh EVENT_ID SHAKEMAP_ID FOLDER}
log=${ALPSHAKE_SEISCOMP_LOG:-$HOME/alpshake-seiscomp.log}
folder=${3:?usage: scwfparam.sh EVENT_ID SHAKEMAP_ID FOLDER}

# The work goes on without scwfparam, which may be waiting for this script.
exec </dev/null >/dev/null 2>>"$log"

not_sent() {
    echo "$(date -u +%FT%TZ) the peaks of $event_id were not sent to $service$1" >&2
    exit 1
}

# After a change of version an event has both subfolders, and the older one is out of date.
peaks=
for file in "$folder/current/event_dat.xml" "$folder/input/event_dat.xml"; do
    [ -f "$file" ] || continue
    if [ -z "$peaks" ] || [ -n "$(find "$file" -newer "$peaks")" ]; then peaks=$file; fi
done
[ -n "$peaks" ] || not_sent ": $folder has no event_dat.xml in current/ or input/"

# From inside the folder, since curl reads commas and semicolons in a path as options.
cd "${peaks%/*}" || not_sent ""

origin() {
    # event.xml lacks the magnitude's type, and has ShakeMap's id in place of the event's.
    curl --silent --fail --max-time 5 --output "$origin" \
        --get --data-urlencode "eventid=$event_id" \
        --data 'includeallmagnitudes=true&includefocalmechanism=true' "${fdsn%/}/fdsnws/event/1/query" &&
        [ -s "$origin" ] && return
    short_id=$(printf %s "${event_id##*/}" | tr -cd 'A-Za-z0-9_.-')
    sed "s/\([[:space:]]id=\"\)[^\"]*/\1$short_id/" event.xml >"$origin"
}

post() {
    # The token goes through a pipe, since every user can read a command line.
    printf 'Authorization: Bearer %s\n' "$ALPSHAKE_API_TOKEN" |
        curl --silent --show-error --fail --max-time 60 --output /dev/null --header @- \
            --form "event=@$origin" --form data=@event_dat.xml \
            "${service%/}/v1/events?source=seiscomp&filter=true&fetch=${ALPSHAKE_SEISCOMP_FETCH:-true}"
}

send() {
    origin=$(mktemp) || return
    trap 'rm -f "$origin"' EXIT
    for pause in 0 1 2 4 8 16 32; do
        sleep "$pause"
        origin && post && return
    done
    not_sent ""
}

send &
