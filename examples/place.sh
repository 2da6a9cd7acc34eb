#!/bin/sh
# Places the antennas of a request with curl alone, and saves the job, its positions and its figure
# in the current folder.
#
#   examples/place.sh [REQUEST.json] [URL]
set -eu

request=${1:-$(dirname "$0")/single-chip-3x4.json}
url=${2:-http://127.0.0.1:8000}

# call FILE CURL-ARGUMENTS...: saves the reply in FILE, or shows the server's complaint and stops.
call() {
    file=$1
    shift
    code=$(curl --silent --show-error --retry 3 --output "$file" --write-out '%{http_code}' \
        ${MIMOPLACE_API_KEY:+--header "Authorization: Bearer $MIMOPLACE_API_KEY"} "$@")
    case $code in 2??) return ;; esac
    cat "$file" >&2
    echo >&2
    rm "$file"
    exit 1
}

# With this key, a repeated submission gets the first job and makes no second.
key=$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')
call job.json "$url/v1/placements" --header "Idempotency-Key: $key" --data-binary "@$request"
id=$(sed 's/^{"id":"\([^"]*\)".*/\1/' job.json)
echo "Watch it at $url/#job=$id"

while grep -q '"finished_at":null' job.json; do
    call job.json "$url/v1/jobs/$id" --header 'Prefer: wait=60'
done
if ! grep -q '"status":"succeeded"' job.json; then
    echo "The job did not succeed: see job.json" >&2
    exit 1
fi

call layout.csv "$url/v1/jobs/$id/export?format=csv"
call layout.png "$url/v1/jobs/$id/export?format=png"
cat layout.csv
echo "Saved job.json, layout.csv and layout.png"
