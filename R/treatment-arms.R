# A treatment of several levels, its arms. They have no order: each has a dummy, and a chance from a
# regression of its own.

# `rows` is how many each arm has.
arms_treatment <- function(rows) {
  new_treatment("arms", moving = "arm", values = seq_along(rows) - 1, rows = rows)
}

is_arms <- function(kind) {
  inherits(kind, "ocppe_arms_treatment")
}

# A sample for each arm, whose treatment is being in it.
arm_samples <- function(sample) {
  column <- treatment_column(sample)
  lapply(levels(column), function(level) {
    code <- call("==", sample$treatments[[1]], level)
    model <- replace(sample$model, treatment_name(sample), list(column == level))
    names(model)[names(model) == treatment_name(sample)] <- deparse1(code)
    revised_sample(sample, model = model, kinds = list(level_treatment(c(0, 1))),
                   treatments = stats::setNames(list(code), deparse1(code)))
  })
}

# An arm with fewer rows has the curves in its chance only offered.
fewest_curved_rows <- 100

# Each arm has its own slopes in g and its own chance, whose inverse is its representer.
#' @export
treatment_terms.ocppe_arms_treatment <- function(kind, of) {
  g <- of("capped_g")
  each <- lapply(seq_along(kind$rows), function(k) {
    arm <- of("arm", source = k)
    p <- of("capped_chance", source = k)
    square <- of("square_chance", source = k)
    curved <- times_terms(arm, cbind(squares(p), crossed_terms(p, c(square, g))))
    is_common <- kind$rows[k] >= fewest_curved_rows
    list(products = cbind(crossed_terms(arm, c(p, g)), if (is_common) curved),
         offered = cbind(times_terms(arm, squares(g)), if (!is_common) curved))
  })
  all <- function(part) do.call(cbind, lapply(each, `[[`, part))
  list(kept = of("arm", "chance", "g"), products = cbind(squares(g), all("products")),
       offered = all("offered"), times = c(of("arm"), g))
}

#' @export
default_change.ocppe_arms_treatment <- function(kind, sample) {
  levels <- levels(treatment_column(sample))
  untreated <- which(grepl(untreated_words, folded_text(levels)))
  if (length(untreated) == 1 && untreated > 1) {
    note("level_order", "Each level of ", ticks(treatment_name(sample)), " is compared with ",
         quotes(levels[1]), ", which comes first. To compare with ", quotes(levels[untreated]),
         ", use `intervention = change_to(", deparse1(levels[-untreated]), ", from = ",
         deparse1(levels[untreated]), ")`.")
  }
  change_to(levels[-1], from = levels[1])
}

# Under the first of these an arm is refused, and under the second it gets a warning.
few_arm_rows <- c(5, 30)

#' @export
check_treatment.ocppe_arms_treatment <- function(kind, sample, control, is_nudged) {
  name <- ticks(treatment_name(sample))
  column <- treatment_column(sample)
  if (is_nudged) {
    abort("treatment", "The treatment ", name, " has ", nlevels(column), " levels, but a nudge is ",
          "a small change in a continuous one. Leave out `intervention` to compare each level ",
          "with the first, or use change_to().")
  }
  clusters <- count_group_clusters(sample$dependence, as.integer(column), nlevels(column))
  rare <- function(is_rare) {
    sizes <- ifelse(clusters < fewest_cell_clusters, counted(clusters, "cluster"),
                    counted(kind$rows, "row"))
    each <- paste(quotes(levels(column)), "in only", sizes)
    paste0("The treatment ", name, " is ", listing(each[is_rare]))
  }
  remedy <- "Merge such levels with others, or drop them with `subset`."
  is_unusable <- kind$rows < few_arm_rows[1] | clusters < 2
  if (any(is_unusable)) {
    abort("treatment", rare(is_unusable), ", too few for a standard error. ", remedy)
  }
  is_rare <- kind$rows < few_arm_rows[2] | clusters < fewest_cell_clusters
  if (any(is_rare)) {
    warn("rare_level", rare(is_rare), ". Their intervals tend to be too short. ", remedy)
  }
}

# Several treatments must each be a dose or two values, and must not be the dummies of one's arms.
check_several_treatments <- function(sample) {
  columns <- as.list(sample$model)[names(sample$treatments)]
  if (length(columns) == 1) {
    return(invisible())
  }
  for (name in names(Filter(has_arms, columns))) {
    abort("treatment", "The treatment ", ticks(name), " has several levels, so it must be the ",
          "only one. Put the others among the controls, or cross them with interaction().")
  }
  dummies <- Filter(is_dummy_column, columns)
  taken <- Reduce(`+`, lapply(dummies, as_dose))
  if (length(dummies) > 1 && max(taken) == 1) {
    abort("treatment", "No row has two of ", listing(ticks(names(dummies))), ", so they are the ",
          "arms of one treatment, and none can change while the others are held fixed. Fit that ",
          "one: `", arms_code(dummies, all(taken == 1)), "`.")
  }
}

is_dummy_column <- function(column) {
  is.null(dim(column)) && !has_arms(column) && setequal(as_dose(column), 0:1)
}

# The code of the factor whose arms are these `dummies`, and the other rows unless they `are_all`.
arms_code <- function(dummies, are_all = FALSE) {
  terms <- mapply(function(column, name) {
    if (is.factor(column)) paste0("(", as_code(name), " == ", deparse1(levels(column)[2]), ")") else
      if (make.names(name) == name) name else paste0("(", as_code(name), ")")
  }, dummies, names(dummies))
  paste0("factor(", paste(seq_along(terms), "*", terms, collapse = " + "), ", labels = ",
         deparse1(c(if (!are_all) "none", names(dummies))), ")")
}
