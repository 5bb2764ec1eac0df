# Runs R CMD check --as-cran on the tarball, offline. Any error, any warning, and any note that is
# not listed here fails it.

# Each note's whole text must match its pattern.
accepted_notes <- c(
  # CRAN's incoming check names the maintainer of every package.
  "CRAN incoming feasibility" = "^Maintainer: [^\n]*$",
  # Half of the compiled library is the debug information of Rust's standard library, and CRAN
  # leaves stripping to whoever installs. The note also lists the compiled R code and vignettes.
  "installed package size" =
    "^ *installed size is +[5-9][.][0-9]Mb\n[^\n]*(\n +(doc|libs|R) +[0-9.]+Mb)+$",
  # Debian 13 has no gbm.
  "package dependencies" = "Package suggested but not available for checking: .gbm.$"
)
largest_tarball <- 5e6

tarball <- normalizePath(Sys.glob("out/ocppe_*.tar.gz"))
folder <- file.path(normalizePath("out"), "check")
unlink(folder, recursive = TRUE)

# The check asks the repositories about dependencies; an empty local one answers without a network.
repository <- file.path(folder, "repository")
dir.create(file.path(repository, "src", "contrib"), recursive = TRUE)
writeLines(character(), file.path(repository, "src", "contrib", "PACKAGES"))
profile <- file.path(folder, "Rprofile")
writeLines(deparse(call("options", repos = c(CRAN = paste0("file://", repository)))), profile)
Sys.setenv(R_PROFILE_USER = profile, `_R_CHECK_CRAN_INCOMING_REMOTE_` = "false",
           `_R_CHECK_SYSTEM_CLOCK_` = "false")
# As on CRAN: a cold build, and no real data.
Sys.unsetenv(c("CARGO_TARGET_DIR", "OCPPE_REAL_DATA", "NOT_CRAN"))

status <- tools::Rcmd(
  c("check", "--as-cran", "--no-manual", "-o", shQuote(folder), shQuote(tarball))
)
details <- tools::check_packages_in_dir_details(
  logs = file.path(folder, "ocppe.Rcheck", "00check.log")
)
accepted <- mapply(function(check, status, output) {
  listed <- check %in% names(accepted_notes) && grepl(accepted_notes[[check]], output)
  status == "OK" || (!status %in% c("WARNING", "ERROR") && listed)
}, details$Check, details$Status, details$Output)
print(details[!accepted, ])
cat("The tarball has", file.size(tarball), "bytes.\n")
quit(status = as.integer(status != 0 || !all(accepted) || file.size(tarball) > largest_tarball))
