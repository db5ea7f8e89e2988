#!/bin/sh
# Install Swarmfit into a new virtual environment: install.sh FOLDER cpu|cuda
set -eu
source=$(cd "$(dirname "$0")/.." && pwd)
case "$2" in
    cpu) extras="" ;;
    cuda) extras="[cuda]" ;;
    *) echo "DEVICE must be cpu or cuda, not '$2'." >&2; exit 2 ;;
esac
python3 -m venv "$1"
"$1/bin/pip" install --quiet --no-cache-dir -c "$source/constraints.txt" "$source$extras"
