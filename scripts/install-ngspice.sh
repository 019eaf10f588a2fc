#!/bin/sh
# Installs ngspice and its shared library, unless both are here. The argument is the Python to look with.
set -eu
quietly="sh scripts/quietly.sh"

if command -v ngspice >/dev/null && "$1" -c '
from spicebridge.engines.ngspice.locate import shared_library
shared_library()' 2>/dev/null; then
    exit 0
fi

if command -v apt-get >/dev/null; then
    as_root=
    [ "$(id -u)" -eq 0 ] || as_root=sudo
    echo "Installing the system packages ngspice and libngspice0 with apt-get${as_root:+, through sudo}."
    $quietly $as_root apt-get update || echo "The package lists could not be refreshed; trying those that are here."
    $quietly $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends ngspice libngspice0
elif command -v brew >/dev/null; then
    echo "Installing the Homebrew packages ngspice and libngspice."
    $quietly brew install ngspice libngspice
else
    echo "Neither apt-get nor Homebrew is here. Install ngspice and its shared library (libngspice)," >&2
    echo "set NGSPICE_LIBRARY_PATH if it is in an unusual place, and run make again." >&2
    exit 3
fi
