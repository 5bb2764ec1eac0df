#!/bin/sh
# Checks the tarball in out/ on Debian 13, with its R and Rust, and runs the core's tests on aarch64
# under qemu. It needs root on an x86-64 Debian host. The Debian 13 tree stays in out/ for next time.
# It also type-checks the Rust for macOS and Windows, which needs micromamba or conda.
# Name "root", "r", "arm" or "others" to run only those steps.
set -eu
steps=${*:-root r arm others}
root=$PWD/out/debian-13
# Debian 13 has no gbm, so the tests of learner_boost() skip there.
packages="r-base-core make gcc g++ libc6-dev xz-utils pandoc qpdf devscripts rustc cargo
  libstd-rust-dev:arm64 gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user
  $(Rscript tools/packages.R debian-all | sed 's/r-cran-gbm//')"

make_root() {
  [ "$(cat "$root.packages" 2>/dev/null)" != "$packages" ] || return 0
  apt-get update -qq
  apt-get install -y -qq --no-install-recommends mmdebstrap >/dev/null
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | head -n 1)
  mkdir -p out
  rm -rf --one-file-system "$root"
  mmdebstrap --mode=root --variant=apt --architectures=amd64,arm64 --include="$(echo $packages)" \
    trixie "$root" "$mirror"
  echo "$packages" > "$root.packages"
}

# Runs a command in a fresh folder of that tree, which holds the tarball in out/ and the tools.
inside() {
  rm -rf "$root/build"
  mkdir -p "$root/build/out"
  cp -r tools "$root/build"
  cp out/ocppe_*.tar.gz "$root/build/out"
  unshare -m --mount-proc="$root/proc" chroot "$root" \
    env -i PATH=/usr/bin:/usr/sbin HOME=/root LC_ALL=C.UTF-8 TZ=UTC sh -ec "cd /build; $1"
}

# conda-forge has the standard libraries of these targets. For Windows it lacks the GNU one that R
# links with, whose code is the same here. Nothing is linked or run.
check_others() {
  targets="aarch64-apple-darwin x86_64-apple-darwin x86_64-pc-windows-msvc"
  prefix=$PWD/out/rust-targets
  . tools/conda.sh
  [ -d "$prefix" ] || "$conda" create --yes --prefix "$prefix" --override-channels \
    --channel conda-forge rust=1.85.1 $(printf 'rust-std-%s ' $targets)
  for target in $targets; do
    "$conda" run --prefix "$prefix" cargo check --locked --workspace --target "$target" \
      --manifest-path src/rust/Cargo.toml --target-dir out/cargo-targets
  done
}

for step in $steps; do
  case $step in
    root) make_root ;;
    r) inside 'R --version | head -n 1; rustc --version
      _R_CHECK_FORCE_SUGGESTS_=false Rscript tools/check.R' ;;
    arm) inside '
      tar -xzf out/ocppe_*.tar.gz && cd ocppe/src
      tar -xJf rust/vendor.tar.xz -C rust
      mkdir .cargo && cp rust/vendor-config.toml .cargo/config.toml
      export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
      export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="qemu-aarch64 -L /usr/aarch64-linux-gnu"
      cargo test --offline --locked --manifest-path rust/Cargo.toml --package ocppe-core \
        --target aarch64-unknown-linux-gnu' ;;
    others) check_others ;;
    *) echo "Unknown step \"$step\". Name root, r, arm or others." >&2; exit 1 ;;
  esac
done
