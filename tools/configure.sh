#!/bin/sh
# Finds a recent enough Rust toolchain and writes the Makevars file named by the argument.
set -eu
makevars=$1
needed=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' src/rust/Cargo.toml)

fail() {
  rule=------------------------------------------------------------------------
  printf '%s\n' "$rule" "$@" "Then install ocppe again." "$rule" >&2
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
[ -n "$found" ] || fail "ocppe needs Rust $needed or newer to build, but $problem." \
  'Install or update it with rustup (https://rustup.rs; "rustup update"),' \
  "or with your system's package manager."
PATH="$found:$PATH"

# R for Windows links with Rtools, so it needs another target than the MSVC one that rustup installs.
target=
if [ "$makevars" = src/Makevars.win ]; then
  architecture=$("$R_HOME/bin${R_ARCH_BIN:-}/Rscript" --vanilla -e 'cat(R.version[["arch"]])')
  case $architecture in
    x86_64) target=x86_64-pc-windows-gnu ;;
    aarch64) target=aarch64-pc-windows-gnullvm ;;
    *) fail "ocppe needs a 64-bit R, but this one is for \"$architecture\". Install a current R." ;;
  esac
  library=$(rustc --print target-libdir --target "$target" 2>/dev/null | tr -d '\r')
  [ -d "$library" ] || fail "ocppe needs Rust's target $target, which R for Windows links with." \
    "Add it in a terminal with:" "" "    rustup target add $target" ""
fi

echo "using $(rustc --version)"
echo "using $(cargo --version)"
{
  printf 'CARGO_BIN = %s\n' "$found"
  [ -z "$target" ] || printf 'TARGET = %s\n' "$target"
  cat "$makevars.in" src/rust/build.mk
} > "$makevars"
