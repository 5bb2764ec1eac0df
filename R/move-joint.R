# The interventions of nudge_joint().

#' @export
nudge_interventions.ocppe_joint <- function(nudge, name, samples, control) {
  moved <- vapply(names(nudge$parts), which_treatment, 0L, samples)
  if (anyDuplicated(moved)) {
    abort("nudge", "nudge_joint() names one treatment twice. Give each one nudge.")
  }
  parts <- Map(class_interventions, nudge$parts, "", samples[moved], list(control))
  crossed <- expand.grid(lapply(parts, seq_along))
  stem <- if (nzchar(name)) name else "joint"
  lapply(seq_len(nrow(crossed)), function(j) {
    interventions <- Map(`[[`, parts, crossed[j, ])
    field <- function(name) vapply(interventions, `[[`, "", name)
    shown <- !nzchar(name) | lengths(parts) > 1
    detail <- paste(paste(field("treatment"), field("label"))[shown], collapse = ", ")
    list(
      label = paste0(stem, if (any(shown)) paste0("(", detail, ")")),
      words = listing(field("words")),
      family_name = stem, parameters = unlist(lapply(interventions, `[[`, "parameters")),
      treatment = paste(field("treatment"), collapse = " + "),
      moves = do.call(c, unname(lapply(interventions, `[[`, "moves")))
    )
  })
}

# A treatment goes by its name in the formula, or by the one column that it is computed from.
which_treatment <- function(name, samples) {
  names <- vapply(samples, treatment_name, "")
  found <- which(names == name)
  if (length(found) == 0) {
    found <- which(vapply(samples, function(sample) identical(treatment_sources(sample), name), NA))
  }
  if (length(found) != 1) {
    abort("nudge", "nudge_joint() names ", ticks(name), ", but the treatments are ",
          listing(ticks(names)), ". Name those, or put it before the `|` in the formula.")
  }
  found
}

#' @export
print.ocppe_joint <- function(x, ...) {
  say("Together, for each treatment:")
  for (name in names(x$parts)) {
    print_nudge(x$parts[[name]], name)
  }
  invisible(x)
}
