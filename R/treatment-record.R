# A treatment has a kind: a dose, a dose with steps, two levels, several arms, instrumented, or
# that of compliers. It is chosen here, once, and saved in the sample. Each kind has a file, with
# its methods of the generics below.

# moving  the roles of the variables that groups get slopes for
# heap    the span of a floor or a ceiling, in which its curves are zero; see `new_spans()`
# steps   further doses that have a dummy each
# still   the spans in which a nudge moves nobody
# values  all that it has, if each is a level of its own
# none    the span that stands for no treatment, if there is one, and `chance` the index that
#         predicts any other dose
# rows    how many each arm has
# ...     what else this kind needs
new_treatment <- function(kind, moving, heap = NULL, steps = numeric(), still = NULL, values = NULL,
                          none = heap, chance = NULL, rows = NULL, ...) {
  new_record(c(paste0(kind, "_treatment"), "treatment"),
             list(moving = moving, heap = heap, steps = steps, still = still, values = values,
                  none = none, chance = chance, rows = rows, ...))
}

# On the adaptive basis. The others take every treatment as a dose.
choose_treatment <- function(sample, request) {
  dose <- sample_treatment(sample)
  # An instrument's first stage has no place for a step between the ends.
  has_changes <- any(vapply(request$nudges, is_change, NA)) && is.null(sample$instruments)
  kind <- if (has_arms(treatment_column(sample))) arms_treatment(tabulate(dose + 1)) else
    if (has_two_values(dose)) level_treatment(range(dose)) else
      heaped_treatment(find_heaps(sample, request$control$steps, has_changes, request$control),
                       sample)
  if (is.null(sample$instruments)) kind else
    if (length(kind$values) == 2) complier_treatment(kind, sample) else
      instrumented_treatment(kind, sample)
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

#' @export
default_change.ocppe_treatment <- function(kind, sample) {
  NULL
}
