# Everything that is built goes to out/.
export CARGO_TARGET_DIR ?= $(CURDIR)/out/cargo
export PATH := $(PATH):$(HOME)/.cargo/bin
CARGO_PROJECT = --manifest-path src/rust/Cargo.toml
LIBRARY = $(CURDIR)/out/library
WITH_BUILD = R_LIBS="$(LIBRARY)$${R_LIBS:+:$$R_LIBS}"
STUDIES = ordinary small large baselines changes measures instruments panels groups inference \
  tests policy survey sensitivity combine forms people arms compliers adoption

.PHONY: demo install build test lint document tarball check check-current check-platforms bench \
  bench-peers replicate validate fuzz

demo: install
	Rscript -e 'library(ocppe); set.seed(1); summary(ocppe(bw ~ cigs | ., births_sim, nudge_scale(-0.1)))'

# Into the user's own R library.
install:
	sh tools/setup.sh use
	R CMD INSTALL --clean --library="$$(Rscript tools/packages.R library)" .

# Into out/library, for the targets below.
build:
	sh tools/setup.sh test
	mkdir -p "$(LIBRARY)"
	R CMD INSTALL --clean --library="$(LIBRARY)" .

test: build
	cargo test --locked $(CARGO_PROJECT) --package ocppe-core
	$(WITH_BUILD) NOT_CRAN=true Rscript tools/test.R

lint: build
	sh tools/setup.sh develop
	cargo fmt --all $(CARGO_PROJECT) --check
	cargo clippy --locked $(CARGO_PROJECT) --workspace --all-targets -- -D warnings
	$(WITH_BUILD) Rscript tools/lint.R

document: build
	sh tools/setup.sh develop
	$(WITH_BUILD) Rscript tools/document.R

tarball:
	sh tools/setup.sh develop
	sh tools/tarball.sh

check: tarball
	Rscript tools/check.R

check-current:
	sh tools/check-current.sh

check-platforms: tarball
	sh tools/check-platforms.sh

bench: build
	$(WITH_BUILD) Rscript inst/bench/run.R $(CASES)
	cargo run --locked --release --quiet $(CARGO_PROJECT) --package ocppe-core --example kernels \
	  > inst/bench/kernels.csv

bench-peers:
	set -eu; . tools/current.sh; current Rscript inst/bench/run.R peers

replicate: build
	$(WITH_BUILD) Rscript inst/replication/run.R appendix
	$(WITH_BUILD) Rscript inst/replication/tables-b.R

validate: build
	$(WITH_BUILD) Rscript inst/replication/run.R $(STUDIES)

fuzz: build
	$(WITH_BUILD) Rscript tools/fuzz.R calls
	$(WITH_BUILD) Rscript tools/fuzz.R pairs
