# The R side of tools/setup.sh.
#   library            prints a library that the user can write to, making one if needed
#   debian <purpose>   prints Debian's names for the packages that are missing
#   debian-all         prints Debian's names for all that a check needs and R does not bring
#   install <purpose>  installs those with install.packages()

writable_library <- function() {
  writable <- .libPaths()[file.access(.libPaths(), 2) == 0]
  if (length(writable) > 0) {
    return(writable[1])
  }
  own <- path.expand(strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1])
  dir.create(own, recursive = TRUE, showWarnings = FALSE)
  own
}

wanted_packages <- function(purpose) {
  fields <- read.dcf("DESCRIPTION", c("Imports", if (purpose != "use") "Suggests"))
  packages <- trimws(sub("[(].*", "", unlist(strsplit(fields, ","))))
  if (purpose == "develop") {
    packages <- c(packages, "codetools", "cyclocomp", "jsonlite", "lintr", "roxygen2")
  }
  setdiff(packages, rownames(utils::installed.packages(priority = "base")))
}

missing_packages <- function(purpose) {
  packages <- wanted_packages(purpose)
  packages[lengths(lapply(packages, find.package, quiet = TRUE)) == 0]
}

debian_names <- function(packages) {
  cat(sprintf("r-cran-%s", tolower(packages)))
}

install_missing <- function(purpose) {
  packages <- missing_packages(purpose)
  if (length(packages) > 0) {
    library <- writable_library()
    .libPaths(c(library, .libPaths()))
    # Without a mirror, a script cannot ask for one; the first on R's own list is the global one.
    if (any(getOption("repos") == "@CRAN@")) utils::chooseCRANmirror(ind = 1, local.only = TRUE)
    utils::install.packages(packages, library)
  }
  if (length(missing_packages(purpose)) > 0) {
    stop("Could not install ", toString(missing_packages(purpose)), call. = FALSE)
  }
}

arguments <- commandArgs(trailingOnly = TRUE)
switch(arguments[1],
  library = cat(writable_library()),
  debian = debian_names(missing_packages(arguments[2])),
  `debian-all` = debian_names(wanted_packages("test")),
  install = install_missing(arguments[2])
)
