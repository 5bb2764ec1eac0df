#!/bin/sh
# Builds out/ocppe_<version>.tar.gz, with the Rust crates inside so that it installs offline.
set -eu
stage=out/stage/ocppe
rm -rf out/stage out/ocppe_*.tar.gz
mkdir -p "$stage"
tar -c --exclude=./out --exclude=./.git --exclude=./src/rust/target --exclude='*.[oa]' . |
  tar -x -C "$stage"
(
  cd "$stage/src/rust"
  cargo vendor --locked --quiet vendor >/dev/null
  tar -c vendor | xz -9 > vendor.tar.xz
  rm -rf vendor
)
cd out
R CMD build stage/ocppe
rm -rf stage
