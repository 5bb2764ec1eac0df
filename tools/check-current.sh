#!/bin/sh
# Runs the tests that touch other packages under R 4.5.
set -eu
. tools/current.sh
current Rscript tools/test.R tests/current
current Rscript tools/test.R tests/testthat \
  "^(combine-.*|fit-solvers|input-(codes|dependence|door|labels|pairs|survey)|plot-output|result-.*)$"
