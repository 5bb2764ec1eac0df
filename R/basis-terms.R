# The adaptive basis's variables, and the terms that multiply them.

# Each variable has a `role`, and a `source`: its position among the variables of that role. In
# products the indices are capped, or a few rows with extreme values would carry slopes of their
# own. Scarce controls are variables as they are too. `count` is the treatment's; see
# `count_values()`.
adaptive_variables <- function(sample, screened, controls, found, indices, control, count) {
  name <- treatment_name(sample)
  inner <- seq_len(length(found$curve) - 2)
  steps <- treatment_kind(sample)$steps
  role <- function(..., values = count) variable_role(..., variation = values / count_rows(sample))
  index <- names(found$indices)
  capped <- intersect(index, c("m", "g", "p", "r"))
  of_index <- function(names) ifelse(names %in% c("m", "m_d"), count, count_rows(sample))
  variables <- joined_roles(
    role("d", name, found$dose_moments %||% lapply(screened, `[`, 1)),
    role(c(rep("s", length(inner)), "t", "u"),
         c(sprintf("spline(%s)[%d]", name, inner), "[t]", "[u]"),
         lapply(found$curve_moments, `[`, -1), c(inner, 1L, 1L)),
    role(index, paste0("[", sub("_d", "_D", index), "]"), indices, values = of_index(index)),
    role(paste0("capped_", capped), paste0("[", capped, "]"), found$caps$moments, seq_along(capped),
         values = of_index(capped)),
    if ("p" %in% index) role("a", paste0("[any ", name, "]"), list(center = 0, scale = 1)),
    role("h", sprintf("[%s != %s]", name, number(steps, 7)),
         list(center = 0 * steps, scale = 1 + 0 * steps), seq_along(steps)),
    if (!is.null(found$square)) role("square", "[p^2]", list(center = 0.3, scale = 0.3)),
    control_variables(sample, controls, found$scores, control)
  )
  units <- ifelse(variables$role %in% c("d", "m_d"), screened$scale[1], 1)
  varies <- variables$scale > least_index_spread * units
  chance <- paste0("capped_", treatment_kind(sample)$chance)
  if (isTRUE(found$has_straight_chance)) varies[variables$role == chance] <- FALSE
  varies[variables$role == "square"] <- varies[variables$role == chance]
  if (all(varies[variables$role %in% c("capped_m", "capped_g")])) {
    varies[variables$role == "capped_g"] <- rows_apart(found) >= control$sparse_rows
  }
  lapply(variables, `[`, varies)
}

variable_role <- function(role, name, moments, source = rep(1L, length(name)), variation = 1) {
  each <- function(values) rep_len(values, length(name))
  list(name = name, role = each(role), source = source, center = each(moments$center),
       scale = each(moments$scale), variation = each(variation))
}

joined_roles <- function(...) {
  Reduce(function(left, right) Map(c, left, right), Filter(length, list(...)))
}

# The group that is asked about, and the controls as their normal `scores`.
control_variables <- function(sample, controls, scores, control) {
  shares <- controls$count / count_rows(sample)
  scarce <- which(is_scarce(controls$count, sample))
  group <- sample[["among"]]$group
  joined_roles(
    if (!is.null(group)) {
      variable_role("asked", "[asked]", list(center = mean(group), scale = stats::sd(group)), 1L,
                    count_values(list(as.double(group)), sample, control) / count_rows(sample))
    },
    variable_role("z", sprintf("z(%s)", names(controls$columns)), scores$moments,
                  seq_along(controls$columns), shares),
    variable_role("x", names(controls$columns)[scarce],
                  lapply(controls[c("center", "scale")], `[`, scarce), scarce, shares[scarce])
  )
}

# With a few discrete controls, the capped g may be a line in the capped m but for a rare level.
# This is the effective number of rows in which it is not.
rows_apart <- function(found) {
  rows <- thinned(length(found$indices$m), 20000)
  capped <- Map(capped_at, lapply(found$indices[c("m", "g")], `[`, rows), found$caps$lines[1:2])
  apart <- stats::.lm.fit(cbind(1, capped$m), capped$g)$residuals
  if (sum(apart^2) <= 1e-12 * sum(capped$g^2)) 0 else effective_size(apart^2)
}

# `treatment_terms()` gives the terms for this `kind` of treatment, where `of()` finds variables by
# role or, as "modifier", the controls that change the response or the dose's spread. The terms are
# those that are always `kept`, the `products` of the indices, the further ones that are `offered`,
# and the variables to be offered `times` each control. A scarce treatment cannot spare its few
# values for the products. Scarce controls are kept, so that the jackknife sees how many clusters
# they use up.
adaptive_terms <- function(variables, controls, found, has_scarce_treatment, kind) {
  scores <- which(variables$role == "z")
  source <- replace(rep(NA_integer_, length(variables$role)), scores, variables$source[scores])
  modifiers <- which(source %in% found$modifiers)
  of <- function(..., source = variables$source) {
    c(which(variables$role %in% c(...) & variables$source == source),
      if ("modifier" %in% c(...)) modifiers)
  }
  paired <- which(source %in% found$choices$multiplied)
  curved <- paired[!controls$is_dummy[source[paired]]]
  own <- with_asked_terms(treatment_terms(kind, of), of, kind)
  offered <- cbind(
    term_products(scores), term_products(curved, curved),
    extend_products(term_products(paired), 2, paired, controls$group[source]),
    own$offered, crossed_terms(own$times, paired), cubes(of("capped_m", "capped_g"))
  )
  list(
    kept = cbind(term_products(c(0, own$kept, of("x"))), if (!has_scarce_treatment) own$products),
    offered = cbind(if (has_scarce_treatment) own$products, without_terms(offered, own$products))
  )
}

# A group that is asked about gets a level and slopes of its own, so that its comparisons are made
# within it.
with_asked_terms <- function(own, of, kind) {
  asked <- of("asked")
  if (length(asked) == 0) {
    return(own)
  }
  sloped <- of(kind$moving, "s", "capped_m", "capped_p", "capped_chance", "capped_g")
  pairs <- own$products[, own$products[2, ] > 0 & own$products[3, ] == 0, drop = FALSE]
  own$kept <- c(own$kept, asked)
  own$products <- cbind(own$products, crossed_terms(asked, sloped))
  own$offered <- cbind(own$offered, times_terms(asked, pairs))
  own
}

#' @export
basis_design.ocppe_adaptive_basis <- function(basis, sample) {
  treatment <- sample_treatment(sample)
  controls <- c(model_columns(sample)$columns[basis$positions], basis$learned$columns)
  knots <- basis$knots
  kind <- treatment_kind(sample)
  curve <- function(values, heap = kind$heap, ...) {
    list(treatment, curve_shape(knots, values, heap, ...))
  }
  variables <- Map(function(role, j) {
    switch(role,
      d = if (is.null(kind$heap)) list(treatment, list(sloped = 1)) else curve(knots),
      s = curve(as.double(seq_along(knots) == j + 1)),
      t = curve(basis$curve),
      u = curve(basis$curve, less = basis$indices$m),
      a = curve(1 + 0 * knots),
      h = curve(1 + 0 * knots, new_spans(kind$steps[j], kind$steps[j])),
      capped_m = list(basis$indices$m, list(scores = basis$caps[[1]])),
      capped_g = list(basis$indices$g, list(scores = basis$caps[[2]])),
      capped_p = list(basis$indices$p, list(scores = basis$caps[[3]])),
      capped_r = list(basis$indices$r, list(scores = basis$caps[[3]])),
      square = list(basis$indices[[kind$chance]], list(scores = basis$square)),
      arm = curve(as.double(seq_along(knots) == j)),
      chance = list(basis$chances[[j]], list(fixed = NULL)),
      capped_chance = list(basis$chances[[j]], list(scores = basis$chance_caps[[j]])),
      square_chance = list(basis$chances[[j]], list(scores = square_line(basis$chance_caps[[j]]))),
      asked = list(as.double(sample$among$group), list(fixed = NULL)),
      x = list(controls[[j]], list(fixed = NULL)),
      z = list(controls[[j]], list(scores = basis$scores[[j]])),
      list(basis$indices[[role]], list(fixed = NULL))
    )
  }, basis$variables$role, basis$variables$source)
  new_design(lapply(variables, `[[`, 1), lapply(variables, `[[`, 2), basis$variables)
}

curve_shape <- function(knots, values, heap, less = NULL) {
  list(curve = list(knots = knots, values = values, less = less, heap = heap))
}
