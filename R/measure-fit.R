# Going on from measures, which hold all of their fit that this takes.

# The records of that fit, with the measures' result as its `estimates`. `what` needs them.
measured_fit <- function(x, what) {
  derived <- open_derived(x)
  if (is_adoption(derived)) {
    abort("argument", what, " does not take differences in differences. For groups, fit each with ",
          "`subset`, and compare the fits by ocppe_difference().")
  }
  if (is.null(derived[["measures"]])) {
    abort("format", what, " needs more than an earlier version of ocppe kept of these measures. ",
          "Run ocppe_measures() again on their fit.")
  }
  estimators <- derived$estimates$sources[[1]]$estimators
  part <- function(name) lapply(estimators, `[[`, name)
  list(request = estimators[[1]]$request, sample = whole_sample(part("sample")),
       basis = part("basis"), nuisances = part("nuisances"), estimates = derived$estimates,
       measures = derived$measures)
}

# `x` as a fit whose reported targets are its estimates: a fit itself, or measures that add up over
# people, each of which is a weighted sum of slices.
open_additive <- function(x, what) {
  of_known_people <- function(fit) {
    need_known_people(fit, what, paste("For groups, fit each with `subset`, and compare the fits",
                                       "by ocppe_difference()."))
    fit
  }
  if (!inherits(x, "ocppe_measures")) {
    return(of_known_people(open_fit(x)))
  }
  if (is_pooled(x)) refuse_pooled("fit")
  fit <- of_known_people(measured_fit(x, what))
  adds_up <- are_additive(fit$measures)
  if (!all(adds_up)) {
    abort("not_additive", what, " takes measures that are a sum over people: the mean, and shares ",
          "and gaps at a fixed line. Leave out ",
          listing(quotes(fit$estimates$readings$label[!adds_up])), ".")
  }
  worlds <- quietly(read_measures(fit, fit$measures))$worlds
  plan <- fit$nuisances[[1]]$plan
  plan <- plan_for(plan, lapply(matrix_columns(t(worlds$slopes)), summed_target, plan$targets))
  fit$nuisances <- lapply(fit$nuisances, function(each) {
    revised(each, new_nuisances, plan = plan, targets = list())
  })
  fit
}

# The sum of the first `targets`, each times its entry in `factors`. Their masses must be one.
summed_target <- function(factors, targets) {
  targets <- targets[seq_along(factors)]
  weights <- rowsum(unlist(Map(`*`, factors, lapply(targets, `[[`, "weights"))),
                    entries_of(targets, "slices"))
  new_target(rownames(weights)[weights != 0], weights[weights != 0])
}
