# Two values, with an instrument of two values: an offer. The effects are those on compliers, whose
# treatment follows it. Each of their two worlds comes from a fit in which the offer takes the
# treatment's place, and only the outcomes of the rows with that treatment count.

complier_treatment <- function(plain, sample) {
  check_offer(sample)
  new_treatment(c("complier", "level"), moving = plain$moving, values = plain$values,
                none = plain$none, chance = plain$chance)
}

has_compliers <- function(sample) {
  inherits(treatment_kind(sample), "ocppe_complier_treatment")
}

# The sample's instrument, if it is one column of two values. Otherwise NULL.
offer_column <- function(sample) {
  columns <- sample$instruments$columns
  if (length(columns) == 1 && NCOL(columns[[1]]) == 1 && has_two_values(as_dose(columns[[1]]))) {
    columns[[1]]
  }
}

check_offer <- function(sample) {
  names <- instrument_names(sample)
  offer <- offer_column(sample)
  if (is.null(offer)) {
    first <- sample$instruments$columns[[1]]
    example <- if (is.factor(first)) paste("==", deparse1(levels(first)[1])) else
      paste(">", typed_number(signif(mean(first), 3)))
    abort("instrument", "The treatment ", ticks(treatment_name(sample)), " has two values, so its ",
          "effect is that on compliers, who need one instrument of two values. ",
          listing(ticks(names)), if (length(names) > 1) " are several" else " has more",
          ". Compare two of its values with `subset`, or make one, as in `instrument = ~ I(",
          as_code(names[1]), " ", example, ")`.")
  }
  if (diff(range(as_dose(offer))) == 0) {
    abort("instrument", "The instrument ", ticks(names), " has only 1 value, so it moves nobody. ",
          "Use one that varies, or other rows.")
  }
}

# Where everyone complies, the fit needs no instrument.
without_full_compliance <- function(sample) {
  offer <- offer_column(sample)
  dose <- if (!is.null(offer)) sample_treatment(sample)
  if (is.null(offer) || !all(is_constant_within(dose, group_codes(offer)))) {
    return(sample)
  }
  note("full_compliance", ticks(treatment_name(sample)), " follows the instrument ",
       ticks(instrument_names(sample)), " in every row. So everyone is a complier, and this is ",
       "the fit without it.")
  revised_sample(sample, instruments = NULL)
}

# The samples that a fit's estimators work on: one for each treatment, or for each of the compliers'
# worlds, in the order of the treatment's values.
estimator_samples <- function(sample) {
  if (!has_compliers(sample)) {
    return(treatment_samples(sample))
  }
  name <- instrument_names(sample)
  offer <- as_dose(offer_column(sample))
  model <- as_frame(replace(as.list(sample$model), name, list(offer_column(sample))))
  lapply(treatment_kind(sample)$values, function(dose) {
    kind <- new_treatment(
      c("offer", "level"), moving = "d", values = range(offer), none = new_spans(-Inf, min(offer)),
      chance = "m", dose = dose, offered = unclass(sample)[c("treatments", "instruments", "kinds")]
    )
    revised_sample(sample, model = model, instruments = NULL, kinds = list(kind),
                   treatments = stats::setNames(list(str2lang(as_code(name))), name))
  })
}

is_offer <- function(sample) {
  inherits(treatment_kind(sample), "ocppe_offer_treatment")
}

# The sample that `estimator_samples()` made these of.
whole_sample <- function(samples) {
  if (!is_offer(samples[[1]])) {
    return(joint_sample(samples))
  }
  do.call(revised_sample, c(samples[1], treatment_kind(samples[[1]])$offered), quote = TRUE)
}

# The rows whose outcomes count in the world of an offer's `sample`.
has_world_dose <- function(sample) {
  kind <- treatment_kind(sample)
  as_dose(.subset2(sample$model, names(kind$offered$treatments))) == kind$dose
}

# As for two levels, with the index q: what the controls say of taking the treatment.
#' @export
treatment_indices.ocppe_offer_treatment <- function(kind, request, sample, knots, controls) {
  whole <- whole_sample(list(sample))
  standard <- function(values) (values - min(values)) / diff(range(values))
  columns <- list(outcome = sample_outcome(sample) - stats::median(sample_outcome(sample)),
                  taken = standard(sample_treatment(whole)),
                  offer = standard(sample_treatment(sample)))
  found <- fit_indices(request, sample, knots, controls, columns)
  left <- stats::setNames(found$residuals, names(columns))
  stage <- first_stage(columns["offer"], cbind(left$offer), left$taken, whole)
  inflation <- 1 / sqrt(residual_share(found$leverage + effect_leverage(sample)))
  found$indices$q <- columns$taken - stage$residual - stage$index
  found$first_stage <- list(
    strength = wald(stage$directions, stage$fit, inflation * stage$residual, sample),
    two_stage = two_stage(left$outcome, left$taken * diff(treatment_kind(whole)$values),
                          stage$directions, inflation, sample)
  )
  with_chance(found, kind, sample)
}

#' @export
treatment_terms.ocppe_offer_treatment <- function(kind, of) {
  own <- NextMethod()
  q <- of("q")
  curved <- cbind(squares(q), crossed_terms(q, of("capped_g")))
  list(kept = c(own$kept, q), products = cbind(own$products, crossed_terms(of("d"), q)),
       offered = cbind(own$offered, curved, times_terms(of("d"), curved)), times = c(own$times, q))
}
