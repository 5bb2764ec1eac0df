#!/bin/sh
# Installs what is missing to "use", "test" or "develop" the package: from Debian's packages where
# apt is there, and otherwise with R's own installer.
set -eu
purpose=$1
export DEBIAN_FRONTEND=noninteractive

has() { command -v "$1" >/dev/null 2>&1; }

updated=
apt_install() {
  [ $# -gt 0 ] && has apt-get || return 0
  as_root=
  [ "$(id -u)" -eq 0 ] || as_root="sudo --preserve-env=DEBIAN_FRONTEND"
  [ -n "$updated" ] || $as_root apt-get update -qq || return 0
  updated=yes
  echo "Installing $*"
  $as_root apt-get install -y -qq --no-install-recommends "$@" >/dev/null ||
    echo "apt could not install all of these." >&2
}

wanted=
need() { has "$1" || wanted="$wanted $2"; }
need Rscript "r-base-dev libopenblas0-pthread"
need cc r-base-dev
if [ "$purpose" != use ]; then
  need pandoc pandoc
  need pdflatex "texlive-latex-base texlive-latex-recommended"
  need pdftotext poppler-utils
fi
if [ "$purpose" = develop ]; then
  need qpdf qpdf
  need checkbashisms devscripts
  need xz xz-utils
fi
apt_install $wanted

if ! has Rscript; then
  echo "R is missing and could not be installed. Install R 4.2 or newer and try again." >&2
  exit 1
fi
apt_install $(Rscript tools/packages.R debian "$purpose")
Rscript tools/packages.R install "$purpose"

if [ "$purpose" = develop ] && ! { cargo clippy --version && cargo fmt --version; } >/dev/null 2>&1; then
  rustup component add clippy rustfmt
fi
