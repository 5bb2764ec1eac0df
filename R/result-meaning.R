# Whether the estimates of two results answer one question, so that comparing them makes sense.

# What each kind of result holds, where that is no effect.
held_quantities <- c(predictions = "predicted means", rules = "the gains of rules",
                     levels = "levels", ratios = "ratios")

# A result's kind. A join of results that are not effects has theirs, or is "mixed".
held_kind <- function(result) {
  quantities <- unique(entries_of(result$interventions, "quantity"))
  kinds <- names(held_quantities)[held_quantities %in% quantities]
  if (length(kinds) == 0) result$about$kind else if (length(quantities) == 1) kinds else "mixed"
}

# The interventions of the `result` that a user calls `name`, each with what it takes to compare it
# with those of another.
compared_interventions <- function(result, name) {
  about <- result$about
  quantity <- unname(held_quantities[about$kind])
  if (is.na(quantity)) quantity <- "effects"
  if (!is.null(about$less)) quantity <- "differences"
  Map(function(intervention, place) {
    intervention$quantity <- intervention[["quantity"]] %||% quantity
    intervention$outcome <- intervention[["outcome"]] %||% about$outcome
    intervention$own_label <- intervention[["own_label"]] %||%
      plain_intervention(intervention)$label
    intervention$result <- name
    intervention$place <- place
    intervention
  }, result$interventions, seq_along(result$interventions))
}

# `a` and `b` are two of those. Interventions whose labels differ need no warning for that alone.
check_meanings <- function(a, b) {
  contrast <- function(in_a, in_b, remedy) {
    warn("meaning", ticks(a$result), " ", in_a, ", but ", ticks(b$result), " ", in_b, ". So they ",
         "can differ though the treatment acts alike in both. ", remedy)
  }
  if (a$quantity != b$quantity) {
    contrast(paste("holds", a$quantity), b$quantity, "Compare two results of one kind.")
  } else if (is_whole_change(a) != is_whole_change(b)) {
    size <- function(x) if (is_whole_change(x)) "is a whole change" else "is a rate, for a nudge"
    contrast(size(a), size(b), "Give both the same `intervention`.")
  } else if (!identical(unname(a[["still"]]), unname(b[["still"]]))) {
    moves <- function(x) {
      if (is.null(x[["still"]])) "moves everyone" else paste("moves only", describe_moved(x))
    }
    contrast(moves(a), moves(b),
             "Give both the same `steps` in ocppe_control(), or one change_to().")
  } else if (!identical(a[["group"]], b[["group"]])) {
    group <- function(x) paste("is for", if (is.null(x[["group"]])) "all rows" else quotes(x$group))
    contrast(group(a), group(b), "Give both the same `by`.")
  } else if (a$own_label == b$own_label && a$words != b$words) {
    contrast(paste("takes", quotes(a$own_label), "to", a$words), paste("to", b$words),
             "If that is meant, name the interventions apart.")
  }
  variables <- function(x) all.vars(tryCatch(str2lang(as_code(x$outcome)), error = nothing))
  if (a$outcome != b$outcome && any(variables(a) %in% variables(b))) {
    note("meaning", "The outcome is ", ticks(a$outcome), " in ", ticks(a$result), " and ",
         ticks(b$outcome), " in ", ticks(b$result), ". Check that their effects are in one unit.")
  }
}
