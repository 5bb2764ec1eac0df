# A basis with a level and a slope for each group: it keeps each group's dummy, alone and times the
# `inner` basis's variables for the treatment.

grouped_basis <- function(inner, groups) {
  levels <- if (max(groups) == 2) 2L else seq_len(max(groups))
  shares <- tabulate(groups)[levels] / length(groups)
  dummies <- length(inner$variables$name) + seq_along(levels)
  added <- list(name = paste0("[group ", levels, "]"), center = shares,
                scale = sqrt(shares * (1 - shares)))
  added$variation <- if (!is.null(inner$variables[["variation"]])) rep(1, length(levels))
  terms <- cbind(term_products(dummies), crossed_terms(inner$moving, dummies))
  new_basis(
    "grouped", inner$label, inner$title, Map(c, inner$variables[names(added)], added),
    cbind(inner$terms, terms), kept = c(inner$kept, ncol(inner$terms) + seq_len(ncol(terms))),
    moving = inner$moving, spread = inner$spread, inner = inner, groups = groups, levels = levels
  )
}

#' @export
basis_design.ocppe_grouped_basis <- function(basis, sample) {
  dummies <- lapply(basis$levels, function(level) as.double(basis$groups == level))
  added <- lapply(basis$variables, utils::tail, length(dummies))
  c(basis_design(basis$inner, sample),
    new_design(dummies, plain_shapes(vector("list", length(dummies))), added))
}

#' @export
basis_leverage.ocppe_grouped_basis <- function(basis, sample) {
  basis_leverage(basis$inner, sample)
}
