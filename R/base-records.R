# Records are lists whose constructor checks their fields.

# `...` holds the fields' tests by name. A failure is a fault of the package, not of its input.
new_record <- function(class, fields, ...) {
  passed <- vapply(list(...), isTRUE, NA)
  if (!all(passed)) {
    abort("internal", "The ", class[1], " has an invalid ", listing(ticks(names(passed)[!passed])),
          ". This is a fault in ocppe; please report it.")
  }
  structure(fields, class = paste0("ocppe_", class))
}

# The `record` with other values in some fields, which its `constructor` checks again.
revised <- function(record, constructor, ...) {
  changes <- list(...)
  do.call(constructor, replace(unclass(record), names(changes), changes), quote = TRUE)
}

# Raise this when a saved layout changes, and add a step to `migrate()`.
fit_format <- 7L
