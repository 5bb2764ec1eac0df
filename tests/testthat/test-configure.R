# configure.win with stand-ins for R and Rust. It runs in a checkout, where the script is at hand.
configure_windows <- function(architecture, targets) {
  project <- normalizePath(test_path("..", ".."))
  skip_on_os("windows")
  skip_if_not(file.exists(file.path(project, "configure.win")), "not in a checkout")
  withr::local_dir(withr::local_tempdir())
  files <- c("configure.win", "tools/configure.sh", "src/Makevars.win.in", "src/rust/build.mk",
             "src/rust/Cargo.toml")
  folders <- c("tools", "src/rust", "R home/bin/x64", "my tools", file.path("targets", targets))
  for (folder in folders) {
    dir.create(folder, recursive = TRUE)
  }
  file.copy(file.path(project, files), files)
  programs <- c(
    `R home/bin/x64/Rscript` = paste("printf", architecture),
    `my tools/cargo` = "echo cargo 1.85.0",
    `my tools/rustc` = "[ $1 = --version ] && echo rustc 1.85.0 || printf 'targets/%s\\r\\n' $4"
  )
  for (program in names(programs)) {
    writeLines(c("#!/bin/sh", programs[[program]]), program)
    Sys.chmod(program, "755")
  }
  withr::local_path("my tools")
  withr::local_envvar(R_HOME = "R home", R_ARCH_BIN = "/x64")
  output <- suppressWarnings(system2("sh", "configure.win", stdout = TRUE, stderr = TRUE))
  list(output = output, failed = !is.null(attr(output, "status")),
       makevars = if (file.exists("src/Makevars.win")) readLines("src/Makevars.win"))
}

test_that("on Windows the target follows R's architecture, and a missing one is named", {
  targets <- c(x86_64 = "x86_64-pc-windows-gnu", aarch64 = "aarch64-pc-windows-gnullvm")
  for (architecture in names(targets)) {
    found <- configure_windows(architecture, targets)
    expect_false(found$failed)
    expect_equal(grep("^TARGET", found$makevars, value = TRUE),
                 paste("TARGET =", targets[[architecture]]))
    missing <- configure_windows(architecture, "x86_64-pc-windows-msvc")
    expect_true(missing$failed && is.null(missing$makevars))
    expect_match(missing$output, paste0("rustup target add ", targets[[architecture]], "$"),
                 all = FALSE)
  }
  expect_match(configure_windows("i386", targets)$output, "64-bit R", all = FALSE)
})
