#!/bin/sh
# Unpacks ngspice and KiCad of Debian's backports into a folder, beside the system's own, and needs no root.
# `. FOLDER/env` then selects them. The mirror is the one that this machine's apt uses.
set -eu

mkdir -p "$1"
folder=$(cd "$1" && pwd)
. /etc/os-release
mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' "Release: $VERSION_CODENAME" | head -n 1)
[ -n "$mirror" ] || { echo "apt knows no mirror of $VERSION_CODENAME." >&2; exit 3; }

state="$folder/apt"
mkdir -p "$state/lists/partial" "$state/archives/partial" "$state/none"
for suite in "$VERSION_CODENAME" "$VERSION_CODENAME-backports"; do
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main"
done >"$state/sources.list"

apt() {
    apt-get -qq -o Dir::Etc::SourceList="$state/sources.list" -o Dir::Etc::SourceParts="$state/none" \
        -o Dir::State::Lists="$state/lists" -o Dir::Cache="$state" -o Debug::NoLocking=1 \
        -o APT::Sandbox::User="$(id -un)" "$@"
}
apt update
echo "Fetching ngspice and KiCad from $VERSION_CODENAME-backports."
apt install --download-only --reinstall --yes --no-install-recommends \
    $(printf "%s/$VERSION_CODENAME-backports " ngspice libngspice0 kicad)
for package in "$state"/archives/*.deb; do
    dpkg -x "$package" "$folder"
done
rm -r "$state"

# ngspice's start-up file names its code models by their installed paths, and asks for eight threads.
libraries=$(dirname "$folder"/usr/lib/*/libngspice.so.0)
sed -i "s| /usr/lib/| $folder/usr/lib/|; s/num_threads=8/num_threads=1/" "$folder/usr/share/ngspice/scripts/spinit"
cat >"$folder/env" <<END
export PATH="$folder/usr/bin:\$PATH"
export LD_LIBRARY_PATH="$libraries\${LD_LIBRARY_PATH:+:\$LD_LIBRARY_PATH}"
export NGSPICE_LIBRARY_PATH="$libraries/libngspice.so.0"
export SPICE_LIB_DIR="$folder/usr/share/ngspice"
END
