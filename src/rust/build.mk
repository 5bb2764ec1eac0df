
# A release tarball holds the crates and builds offline, without touching the home folder.
# A git checkout fetches the versions in Cargo.lock. Set CARGO_TARGET_DIR to keep the build cache,
# and CARGO_BUILD_JOBS to use other than the two cores that CRAN allows.
all: tidy

$(SHLIB): rust/libocppe.a

rust/libocppe.a:
	export PATH="$(CARGO_BIN):$$PATH" && $(CARGO_SETUP) && \
	target="$${CARGO_TARGET_DIR:-rust/target}" && source="" && \
	if [ -f rust/vendor.tar.xz ]; then \
	  tar -xJf rust/vendor.tar.xz -C rust && mkdir -p .cargo && \
	  cp rust/vendor-config.toml .cargo/config.toml && \
	  export CARGO_HOME="`pwd`/.cargo" && source="--offline"; \
	fi && \
	cargo build --release --locked --jobs "$${CARGO_BUILD_JOBS:-2}" $$source $(CARGO_FLAGS) \
	  --package ocppe --manifest-path rust/Cargo.toml --target-dir "$$target" && \
	cp "$$target/$(CARGO_OUTPUT)/libocppe.a" rust/libocppe.a

tidy: $(SHLIB)
	rm -rf rust/libocppe.a rust/target rust/vendor .cargo
