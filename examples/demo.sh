#!/bin/sh
# Records a small analysis, deletes it, and runs it again from the archive.
set -eu
examples=$(cd "$(dirname "$0")" && pwd)
PATH=$examples/../bin:/usr/bin:$PATH
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export REPRISE_ARCHIVE="$work/archive"

step() {
	printf '\n$ %s\n' "$*"
	"$@"
}

cp -r "$examples/spectrum" "$work/spectrum"
cd "$work/spectrum"
step reprise record -n spectrum -- python3 fit.py
cd "$work"
step rm -r spectrum
step reprise ls
step reprise run spectrum --check
step ls spectrum.out
