# The basis. R describes it and Rust evaluates it. Its kind is chosen by `as_recipe()`, and each
# kind has a method of `build_basis()` and of `basis_design()`.

# A recipe holds the `argument` of ocppe() that asks for it, and the `names` of any variables that
# it uses by itself.
new_recipe <- function(kind, argument, ...) {
  structure(list(argument = argument, names = all.vars(argument), ...),
            class = c(paste0("ocppe_", kind, "_recipe"), "ocppe_recipe"))
}

as_recipe <- function(basis) {
  if (inherits(basis, "ocppe_recipe")) {
    return(basis)
  }
  if (is_one_sided(basis)) {
    return(formula_recipe(basis))
  }
  if (!isTRUE(basis %in% names(basis_degrees))) {
    bad_argument("basis", "\"linear\", \"quadratic\", \"cubic\" or a one-sided formula", basis)
  }
  new_recipe("polynomial", as.character(basis))
}

# kind       the class to dispatch on
# label      its name in printouts, and `title` that in tables
# variables  a list of vectors with a value per variable: at least its `name`, and the `center` and
#            `scale` that standardise it. The treatment comes first.
# terms      a column per term with the positions of the three variables that it multiplies, or
#            zeros for fewer. The intercept comes first.
# kept       the positions of the terms that a lasso may not shrink
# ...        what this kind needs to compute its variables
new_basis <- function(kind, label, title, variables, terms, kept, ...) {
  count <- length(variables$name)
  new_record(
    c(paste0(kind, "_basis"), "basis"),
    list(label = label, title = title, variables = variables, terms = terms, kept = kept, ...),
    label = is_string(label), title = is_string(title),
    variables = all(lengths(variables) == count) && all(variables$scale > 0),
    terms = is.integer(terms) && nrow(terms) == 3 && all(terms[, 1] == 0) && max(terms) <= count,
    kept = kept[1] == 1 && max(kept) <= ncol(terms) && !is.unsorted(kept, strictly = TRUE)
  )
}

# The basis that `recipe` gives on a sample with one treatment.
build_basis <- function(recipe, request, sample) {
  UseMethod("build_basis")
}

# The basis's variables as the core takes them, which a fit does not keep.
basis_design <- function(basis, sample) {
  UseMethod("basis_design")
}

# The recipe without the terms that use one of the columns `names`.
recipe_without <- function(recipe, names, sample) {
  UseMethod("recipe_without")
}

#' @rawNamespace S3method(recipe_without, ocppe_recipe, same_recipe)
same_recipe <- function(recipe, names, sample) {
  recipe
}

# `slopes` holds each column's derivative in the treatment: NULL for none, or one value for all rows.
new_design <- function(columns, slopes, variables) {
  unname(Map(function(values, slope, center, scale) {
    list(values = values, slope = slope, center = center, scale = scale)
  }, columns, slopes, variables$center, variables$scale))
}

# A table of terms, from up to three vectors with the positions of their variables.
term_products <- function(first, second = 0L, third = 0L) {
  count <- length(first)
  matrix(as.integer(rbind(first, rep_len(second, count), rep_len(third, count))), nrow = 3)
}

term_labels <- function(terms, names) {
  apply(terms, 2, function(factors) {
    runs <- rle(factors[factors > 0])
    powers <- ifelse(runs$lengths > 1, paste0("^", runs$lengths), "")
    if (length(powers) == 0) "(Intercept)" else paste0(names[runs$values], powers, collapse = ":")
  })
}
