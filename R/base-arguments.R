# Sizes past these are refused before memory is taken. They are documented in ?ocppe_control.
limits <- list(
  terms = 2e6,
  unpenalized_terms = 5000,
  estimates = 10000,
  changes = 500,
  instruments = 1000,
  draws = 1e6,
  draw_cells = 2e8,
  data_cells = 1e9,
  adjacent_ranges = 200,
  influence_cells = 3e8,
  groups = 2000,
  effect_groups = 50
)

# A product of sizes, which R's integers could not hold.
cells <- function(...) {
  prod(as.double(c(...)))
}

# At most `most` of the positions up to `count`, evenly spaced.
thinned <- function(count, most) {
  if (count <= most) seq_len(count) else as.integer(round(seq(1, count, length.out = most)))
}

check_limit <- function(size, limit, what, remedy) {
  if (size > limits[[limit]]) {
    abort(
      "too_large", "This needs ", big(size), " ", what, "; the limit is ", big(limits[[limit]]),
      ". ", remedy
    )
  }
}

describe_value <- function(value) {
  if (is.atomic(value) && length(value) %in% 1:5 && !is.object(value)) {
    return(deparse1(as.vector(value)))
  }
  paste0("of class ", class(value)[1], " and length ", length(value))
}

bad_argument <- function(name, wanted, value) {
  abort("argument", ticks(name), " must be ", wanted, ", but it is ", describe_value(value), ".")
}

is_number <- function(value) {
  is.numeric(value) && length(value) == 1 && is.finite(value)
}

check_number <- function(value, name, lower = -Inf, upper = Inf, open = FALSE) {
  inside <- is_number(value) && value >= lower && value <= upper
  if (!inside || (open && value %in% c(lower, upper))) {
    bounds <- c(
      if (lower > -Inf) paste(if (open) "above" else "at least", lower),
      if (upper < Inf) paste(if (open) "below" else "at most", upper)
    )
    bad_argument(name, trimws(paste("one number", listing(bounds))), value)
  }
  as.double(value)
}

check_count <- function(value, name, lower = 1, upper = .Machine$integer.max) {
  if (!is_number(value) || value != round(value) || value < lower || value > upper) {
    span <- if (upper < .Machine$integer.max) paste("from", lower, "to", big(upper))
    bad_argument(name, paste("a whole number", span %||% paste("of at least", lower)), value)
  }
  as.integer(value)
}

check_numbers <- function(value, name, lower = -Inf, upper = Inf) {
  finite <- is.numeric(value) && length(value) > 0 && all(is.finite(value))
  if (!finite || any(value <= lower | value >= upper)) {
    span <- if (lower > -Inf) paste(" between", lower, "and", upper)
    bad_argument(name, paste0("one or more finite numbers", span), value)
  }
  as.double(value)
}

check_level <- function(level, name = "level") {
  check_number(level, name, 0, 1, open = TRUE)
}

check_flag <- function(value, name) {
  if (!isTRUE(value) && !isFALSE(value)) {
    bad_argument(name, "TRUE or FALSE", value)
  }
  isTRUE(value)
}

check_choice <- function(value, name, choices) {
  if (!is.character(value) || length(value) != 1 || !value %in% choices) {
    bad_argument(name, listing(quotes(choices), most = 20, last = "or"), value)
  }
  unname(value)
}

# A generic's dots would swallow a mistaken `cluster` or `level`, and the result would pass for the
# one asked for. It is no error, because other packages hand their own arguments to these methods.
warn_unused <- function(..., .harmless = character(), .method = sys.function(sys.parent())) {
  given <- names(substitute(list(...)))[-1] %||% character(...length())
  unused <- given[!given %in% .harmless]
  if (length(unused) == 0) {
    return(invisible())
  }
  taken <- setdiff(names(formals(.method))[-1], "...")
  remedy <- c(
    paste0("It takes ", if (length(taken) > 0) listing(ticks(taken)) else "no options", "."),
    if ("cluster" %in% unused && "vcov" %in% taken) "For other clusters, use `vcov = ~ id`." else
      if (any(unused %in% row_argument_names)) {
        "Clusters, weights and rows belong to the fit: change them with update()."
      }
  )
  shown <- unique(ifelse(nzchar(unused), ticks(unused), "an argument without a name"))
  warn("unused_argument", "This method ignores ", listing(shown), ". ",
       paste(remedy, collapse = " "))
}

# For tidy() and glance(), to which data.frame(), mice and table makers pass arguments of their own.
warn_unused_in_table <- function(...) {
  as_it_is <- "exponentiate" %in% ...names() && isFALSE(...elt(match("exponentiate", ...names())))
  method <- sys.function(sys.parent())
  warn_unused(..., .method = method, .harmless = c(
    "stringsAsFactors", "conf.int", "effects", "parametric", "dfcom", if (as_it_is) "exponentiate"
  ))
}

is_list_of <- function(value, class) {
  is.list(value) && length(value) > 0 && all(vapply(value, inherits, NA, class))
}

is_one_sided <- function(value) {
  inherits(value, "formula") && length(value) == 2
}

# The positions in `labels` that `choice` names or numbers; all of them for NULL.
pick <- function(choice, labels, name) {
  if (is.null(choice)) {
    return(seq_along(labels))
  }
  positions <- match(choice, if (is.numeric(choice)) seq_along(labels) else labels)
  if (length(positions) == 0 || anyNA(positions)) {
    bad_argument(name, paste("a position or a label out of", list_choices(labels)), choice)
  }
  unique(positions)
}

pick_one <- function(choice, labels, name) {
  position <- pick(choice, labels, name)
  if (length(position) > 1) {
    abort(
      "ambiguous", "Pick one with `", name, " =`, by position or by label: ",
      list_choices(labels), "."
    )
  }
  position
}

list_choices <- function(labels) {
  listing(paste(seq_along(labels), "=", quotes(labels)), most = 25, last = "or")
}

need_package <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort("package", purpose, " needs the package ", package, ". Install it with ",
          "install.packages(", quotes(package), ").")
  }
}

`%||%` <- function(value, fallback) {
  if (is.null(value)) fallback else value
}

is_string <- function(value) {
  is.character(value) && length(value) == 1 && !is.na(value)
}

nothing <- function(...) NULL

row_argument_names <- c("weights", "cluster", "strata", "subset", "instrument")
