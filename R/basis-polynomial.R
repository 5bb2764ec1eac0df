# The linear, quadratic and cubic bases: powers and products of the treatment and the controls.

basis_titles <- c("Linear", "Quadratic", "Cubic")

#' @export
build_basis.ocppe_polynomial_recipe <- function(recipe, request, sample, learned, moves) {
  screened <- screen_variables(sample, request$control)
  polynomial_basis(recipe, screened[names(screened) != "unit"], request$control)
}

# The intercept comes first and the treatment second; then terms of rising degree.
polynomial_basis <- function(recipe, variables, control) {
  degree <- basis_degrees[[recipe$argument]]
  terms <- term_products(0:length(variables$name))
  if (degree > 1) {
    # A handful of rows cannot carry slopes of their own: the representer would blow up on them.
    dense <- union(1L, which(variables$minority_rows >= control$sparse_rows))
    terms <- cbind(terms, product_terms(dense, variables, degree))
  }
  new_basis("polynomial", recipe$argument, basis_titles[[degree]], variables, terms, kept = 1:2,
            plain = 1L + seq_along(variables$name))
}

#' @export
basis_design.ocppe_polynomial_basis <- function(basis, sample) {
  columns <- model_columns(sample)$columns[basis$variables$position]
  new_design(columns, plain_shapes(c(1, vector("list", length(columns) - 1))), basis$variables)
}

# The powers and products of the variables at `positions`, of which the first is the treatment.
product_terms <- function(positions, variables, degree) {
  curved <- positions[!variables$is_dummy[positions]]
  check_term_count(variables$group[positions], length(curved), degree)
  squares <- term_products(curved, curved)
  pairs <- extend_products(term_products(positions), 2, positions, variables$group)
  if (degree == 2) {
    return(cbind(squares, pairs))
  }
  of_controls <- pairs[, pairs[1, ] > 1, drop = FALSE]
  cbind(squares, pairs, term_products(curved, curved, curved),
        extend_products(of_controls, 3, positions, variables$group))
}

# Gives each of `terms` a further factor in `row`: in turn, each of `positions` that lies in a later
# group than its last. A group holds the dummies of one factor, which are never multiplied.
extend_products <- function(terms, row, positions, groups) {
  later <- lapply(groups, function(group) positions[groups[positions] > group])[terms[row - 1, ]]
  extended <- terms[, rep(seq_along(later), lengths(later)), drop = FALSE]
  extended[row, ] <- as.integer(unlist(later))
  extended
}

check_term_count <- function(groups, curved, degree) {
  # The ways to pick variables from two and from three different groups, by Newton's identities.
  sizes <- as.double(tabulate(groups[-1]))
  controls <- sum(sizes)
  pairs <- (controls^2 - sum(sizes^2)) / 2
  triples <- (controls * (pairs - sum(sizes^2)) + sum(sizes^3)) / 3
  terms <- 1 + 2 * controls + curved + pairs + (degree > 2) * (curved + triples)
  check_limit(terms, "terms", "terms in the basis", "Use a smaller `basis` or fewer controls.")
}
