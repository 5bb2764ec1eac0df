# Installs the package under R 4.5, with current packages from conda-forge. A script that reads
# this file in can then run a command there with `current`.
home=$PWD/out/current
packages="cli formula generics utf8 testthat withr knitr bit64 broom callr car data.table did dplyr
  ggplot2 glmnet grf haven lmtest plm quantreg tibble marginaleffects mice mitools modelsummary
  sandwich survey"

. tools/conda.sh
if [ "$(cat "$home/packages" 2> /dev/null)" != "$packages" ]; then
  rm -rf "$home"
  mkdir -p "$home"
  "$conda" create --quiet --yes --prefix "$home/R" --override-channels --channel conda-forge \
    r-base=4.5 $(printf 'r-%s ' $packages)
  echo "$packages" > "$home/packages"
fi

# A copy is built, so that other builds can run beside it, and it sees no library of another R.
rm -rf "$home/source"
mkdir -p "$home/source" "$home/library"
git ls-files --cached --others --exclude-standard | tar -cf - -T - | tar -xf - -C "$home/source"
export CARGO_TARGET_DIR="$home/cargo" R_LIBS="$home/library" R_LIBS_USER=NULL R_LIBS_SITE=NULL
current() { "$conda" run --prefix "$home/R" "$@"; }
current R CMD INSTALL "$home/source"
