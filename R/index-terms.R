# Tables of terms. A column has the positions of the three variables that it multiplies.

# A table of terms, from up to three vectors with the positions of their variables.
term_products <- function(first, second = 0L, third = 0L) {
  count <- length(first)
  matrix(as.integer(rbind(first, rep_len(second, count), rep_len(third, count))), nrow = 3)
}

crossed_terms <- function(first, second) {
  term_products(rep(first, each = length(second)), rep(second, length(first)))
}

squares <- function(variables) term_products(variables, variables)

cubes <- function(variables) term_products(variables, variables, variables)

# Each of `terms`, which have at most two factors, times the variable `factor`.
times_terms <- function(factor, terms) {
  term_products(rep(factor, ncol(terms)), terms[1, ], terms[2, ])
}

# One number for each term.
term_keys <- function(terms) {
  complex(real = terms[1, ], imaginary = terms[2, ] * 2^26 + terms[3, ])
}

distinct_terms <- function(terms) {
  terms[, !duplicated(term_keys(terms)), drop = FALSE]
}

without_terms <- function(terms, others) {
  terms[, !term_keys(terms) %in% term_keys(others), drop = FALSE]
}

# A cubic in the chance p of being treated, with g, for each side of the dummy `a`.
status_terms <- function(a, p, square, g) {
  curved <- cbind(squares(p), crossed_terms(p, c(square, g)))
  cbind(curved, squares(g), times_terms(a, cbind(term_products(c(p, g)), curved)))
}

term_labels <- function(terms, names) {
  apply(terms, 2, function(factors) {
    runs <- rle(factors[factors > 0])
    powers <- ifelse(runs$lengths > 1, paste0("^", runs$lengths), "")
    if (length(powers) == 0) "(Intercept)" else paste0(names[runs$values], powers, collapse = ":")
  })
}
