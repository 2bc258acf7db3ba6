# What the scripts in this folder share. It leaves them in the repository's root, with
# a folder $work that is removed, and a server that is stopped, when they end.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
unset "${!DIDRESOLVER_@}"
work=$(mktemp -d)
server=
trap 'stop_server; rm -rf "$work"' EXIT

sample_did=$(grep -o 'did:ion:.*' docker/universal-resolver/application.yml)

fail() {
  echo "$0: $*" >&2
  exit 1
}

# expect WHAT GOT WANTED
expect() { [ "$2" = "$3" ] || fail "$1 is '$2', and should be '$3'"; }

# expect_document DID reads a resolution result.
expect_document() { expect "the document's id" "$(jq -r .didDocument.id)" "$1"; }

# start_server COMMAND... runs a server that listens on a free port, and sets $address.
start_server() {
  : >"$work/log"
  "$@" 2>>"$work/log" &
  server=$!
  for _ in $(seq 600); do
    address=$(sed -n 's/.*msg=listening address=\([^ ]*\) .*/\1/p' "$work/log")
    [ -z "$address" ] || return 0
    kill -0 "$server" 2>/dev/null || break
    sleep 0.1
  done
  fail "the server did not start: $(cat "$work/log")"
}

stop_server() {
  if [ -n "$server" ] && kill "$server" 2>/dev/null; then wait "$server" || true; fi
  server=
}

get() { curl --silent --show-error --fail --noproxy '*' --max-time 60 "http://$address$1"; }
