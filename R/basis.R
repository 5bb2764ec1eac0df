# R describes the basis and Rust evaluates it: a design holds the variables, and a table of terms
# holds, column by column, the positions of up to three variables to multiply.

basis_degrees <- c(linear = 1, quadratic = 2, cubic = 3)

check_basis <- function(basis) {
  if (!is_one_sided(basis) && !isTRUE(basis %in% names(basis_degrees))) {
    bad_argument("basis", "\"linear\", \"quadratic\", \"cubic\" or a one-sided formula", basis)
  }
  if (is.language(basis)) basis else as.character(basis)
}

basis_label <- function(basis) {
  if (is.character(basis)) basis else deparse1(stats::formula(basis))
}

# Sets `fit$basis` and `fit$variables`, and returns them with the design that they describe.
add_basis <- function(fit, basis) {
  expanded <- model_columns(fit)
  variables <- screen_variables(fit, expanded)
  if (!is.character(basis)) {
    basis <- custom_basis(fit, basis)
    expanded <- custom_columns(fit, basis)
    summary <- summarize_columns(expanded$columns, fit)
    kept <- which(summary$scale > 0)
    variables <- c(list(position = kept, name = names(expanded$columns)[kept]),
                   lapply(summary, `[`, kept))
  }
  fit$basis <- basis
  fit$variables <- variables
  list(fit = fit, design = fit_design(fit, expanded))
}

fit_design <- function(fit, expanded = NULL) {
  if (is.null(expanded)) {
    expanded <- if (is.character(fit$basis)) model_columns(fit) else custom_columns(fit, fit$basis)
  }
  kept <- fit$variables$position
  list(
    columns = expanded$columns[kept],
    slopes = if (is.null(expanded$slopes)) list(1) else expanded$slopes[kept],
    center = fit$variables$center,
    scale = fit$variables$scale
  )
}

# The intercept comes first and the treatment second; then terms of rising degree.
basis_terms <- function(fit) {
  variables <- fit$variables
  degree <- if (is.character(fit$basis)) basis_degrees[[fit$basis]] else 1
  terms <- cbind(0L, rbind(seq_along(variables$name), 0L, 0L), deparse.level = 0)
  if (degree == 1) {
    return(terms)
  }
  # A handful of rows cannot carry slopes of their own: the representer would blow up on them.
  dense <- c(1L, which(variables$minority_rows[-1] >= fit$control$sparse_rows) + 1L)
  products <- product_terms(variables$group[dense], which(!variables$is_dummy[dense]), degree)
  cbind(terms, matrix(c(0L, dense)[products + 1L], nrow = 3), deparse.level = 0)
}

# Powers of the `curved` variables, and products of variables from different groups. A group holds
# the dummies of one factor, which are adjacent.
product_terms <- function(groups, curved, degree) {
  check_term_count(groups, length(curved), degree)
  count <- length(groups)
  after <- count + 2L - match(groups, rev(groups))
  later <- function(firsts) sequence(count + 1L - after[firsts], from = after[firsts])
  first <- rep(seq_len(count), count + 1L - after)
  second <- later(seq_len(count))
  terms <- c(rbind(curved, curved, 0L), rbind(first, second, 0L * first))
  if (degree == 2) {
    return(terms)
  }
  second <- second[first > 1]
  times <- count + 1L - after[second]
  c(terms, rep(curved, each = 3),
    rbind(rep(first[first > 1], times), rep(second, times), later(second)))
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

term_labels <- function(terms, names) {
  apply(terms, 2, function(factors) {
    runs <- rle(factors[factors > 0])
    powers <- ifelse(runs$lengths > 1, paste0("^", runs$lengths), "")
    if (length(powers) == 0) "(Intercept)" else paste0(names[runs$values], powers, collapse = ":")
  })
}
