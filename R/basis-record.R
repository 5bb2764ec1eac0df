# The basis. R describes it and Rust evaluates it. Its kind is that of its recipe, and each
# kind has a method of `build_basis()` and of `basis_design()`.

# kind       the class to dispatch on
# label      its name in printouts, and `title` that in tables
# variables  a list of vectors with a value per variable: at least its `name`, and the `center` and
#            `scale` that standardise it. The treatment comes first.
# terms      a column per term with the positions of the three variables that it multiplies, or
#            zeros for fewer. The intercept comes first.
# kept       the positions of the terms that a lasso may not shrink
# moving     the variables that stand for the treatment; ocppe_groups() gives them slopes by group
# plain      the terms that adjust for each control by itself, where a lasso may drop them
# spread     the treatment's, whose inverse is the unit of the representer's penalty
# lines      what summary() says of it, by heading
# ...        what this kind needs to compute its variables
new_basis <- function(kind, label, title, variables, terms, kept, moving = 1L, plain = integer(),
                      spread = variables$scale[1], lines = list(), ...) {
  count <- length(variables$name)
  new_record(
    c(paste0(kind, "_basis"), "basis"),
    list(label = label, title = title, variables = variables, terms = terms, kept = kept,
         moving = moving, plain = plain, spread = spread, lines = lines, ...),
    label = is_string(label), title = is_string(title),
    variables = all(lengths(variables) == count) && all(variables$scale > 0),
    terms = is.integer(terms) && nrow(terms) == 3 && all(terms[, 1] == 0) && max(terms) <= count,
    moving = all(moving <= count), plain = all(plain <= ncol(terms)), lines = is.list(lines),
    spread = spread > 0,
    kept = kept[1] == 1 && max(kept) <= ncol(terms) && !is.unsorted(kept, strictly = TRUE)
  )
}

# The basis that `recipe` gives on a sample with one treatment. `learned` holds the learners'
# predictions, if an earlier fit has made them, and `moves` are those that it must follow.
build_basis <- function(recipe, request, sample, learned, moves) {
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

#' @export
recipe_without.ocppe_recipe <- function(recipe, names, sample) {
  recipe
}

# The rows' leverage in whatever was fitted to make the basis.
basis_leverage <- function(basis, sample) {
  UseMethod("basis_leverage")
}

#' @export
basis_leverage.ocppe_basis <- function(basis, sample) {
  0
}

# A shape says how a variable follows from its column; see `Shape` in the core.
new_design <- function(columns, shapes, variables) {
  unname(Map(function(values, shape, center, scale) {
    list(values = values, shape = shape, center = center, scale = scale)
  }, columns, shapes, variables$center, variables$scale))
}

# `slopes` holds each column's derivative in the treatment: NULL for none, one value for all rows.
plain_shapes <- function(slopes) {
  lapply(slopes, function(slope) if (is.null(slope)) list(fixed = NULL) else list(sloped = slope))
}
