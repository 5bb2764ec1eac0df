# Objects saved in format 4. The fields that they lack are read as NULL.

from_4 <- function(old) {
  replace(old, "format", fit_format)
}
