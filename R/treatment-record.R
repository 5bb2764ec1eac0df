# A treatment has a kind: a dose, a dose with steps, levels, or instrumented. It is chosen here,
# once, and saved in the sample. Each kind has a file, with its methods of the generics below.

# moving  the roles of the variables that groups get slopes for
# floor   a dose that many have, and at which a nudge moves nobody
# values  all that it has, if each is a level of its own
# none    the dose that stands for no treatment, if there is one, and `chance` the index that
#         predicts any other
new_treatment <- function(kind, moving, floor = NULL, values = NULL, none = -Inf, chance = NULL) {
  new_record(c(paste0(kind, "_treatment"), "treatment"),
             list(moving = moving, floor = floor, values = values, none = none, chance = chance))
}

# On the adaptive basis. The others take every treatment as a dose.
choose_treatment <- function(sample) {
  dose <- sample_treatment(sample)
  floor <- treatment_floor(sample)
  kind <- if (has_two_values(dose)) level_treatment(range(dose)) else
    if (is.null(floor)) dose_treatment() else stepped_treatment(floor)
  if (is.null(sample$instruments)) kind else instrumented_treatment(kind, sample)
}

# As `fit_indices()`, with whatever else this kind's terms need.
treatment_indices <- function(kind, request, sample, knots, controls) {
  UseMethod("treatment_indices")
}

# See `adaptive_terms()`.
treatment_terms <- function(kind, of) {
  UseMethod("treatment_terms")
}

# The intervention of a call that gives none, or NULL for a shift.
default_change <- function(kind, sample) {
  UseMethod("default_change")
}

# Refuses, or warns of, what the data cannot say of a treatment that `is_nudged` or else changed.
check_treatment <- function(kind, sample, control, is_nudged) {
  UseMethod("check_treatment")
}

# Who a nudge moves, in words, if not everyone.
describe_nudged <- function(kind, name) {
  UseMethod("describe_nudged")
}

#' @export
default_change.ocppe_treatment <- function(kind, sample) {
  NULL
}

#' @export
describe_nudged.ocppe_treatment <- function(kind, name) {
  NULL
}
