#!/bin/sh
# Finds a recent enough Rust toolchain and writes the Makevars file named by the argument.
set -eu
makevars=$1
needed=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' src/rust/Cargo.toml)

fail() {
  cat >&2 <<MESSAGE
------------------------------------------------------------------------
ocppe needs Rust $needed or newer to build, but $1.
Install or update it with rustup (https://rustup.rs; "rustup update"),
or with your system's package manager. Then install ocppe again.
------------------------------------------------------------------------
MESSAGE
  exit 1
}

# RStudio and other programs not started from a shell lack rustup's folder in their PATH.
rustup_bin=${CARGO_HOME:-${USERPROFILE:-${HOME:-}}/.cargo}/bin
if command -v cygpath >/dev/null 2>&1; then rustup_bin=$(cygpath -u "$rustup_bin"); fi

problem="cargo was found neither on the PATH nor in $rustup_bin"
found=
for cargo in "$(command -v cargo || true)" "$rustup_bin/cargo"; do
  [ -x "$cargo" ] || continue
  bin=$(dirname "$cargo")
  version=$(PATH="$bin:$PATH" rustc --version 2>/dev/null | sed -n 's/^rustc \([0-9]*\.[0-9]*\).*/\1/p')
  if [ -z "$version" ]; then
    problem="$cargo has no working rustc beside it"
  elif [ "${version%.*}" -eq "${needed%.*}" ] && [ "${version#*.}" -lt "${needed#*.}" ]; then
    problem="the version in $bin is $version"
  else
    found=$bin
    break
  fi
done
[ -n "$found" ] || fail "$problem"

echo "using $(PATH="$found:$PATH" rustc --version)"
echo "using $("$found/cargo" --version)"
{
  printf 'CARGO_BIN = %s\n' "$found"
  cat "$makevars.in" src/rust/build.mk
} > "$makevars"
