# Checks of whether the data can support the method.

few_treatment_values <- 8
end_value_share <- 0.1
little_left <- 0.01

check_treatment_varies <- function(sample) {
  if (diff(range(sample_treatment(sample))) == 0) refuse_constant_treatment(sample)
}

refuse_constant_treatment <- function(sample) {
  abort("treatment", "The ", treatment_phrase(sample), " has only 1 value, so the ",
        "data say nothing of its effect. Use a treatment that varies, or other rows.")
}

# A code such as 999 sets a variable's scale, so that the rest of it looks constant: the treatment
# then seems to do little, and a control is no longer adjusted for.
check_strays <- function(strays, names) {
  if (length(strays) > 0) {
    each <- vapply(strays, function(found) {
      paste0(ticks(names[found$column]), " has ", counted(found$rows, "row"), " as far out as ",
             number(found$farthest, 7), " (the rest run from ", number(found$rest[1]), " to ",
             number(found$rest[2]), ")")
    }, "")
    warn("stray_values", listing(each, most = 4), ". Such values can decide the estimates. ",
         "If they are codes for missing values, set them to NA; otherwise trim them or take logs.")
  }
}

# `unexplained` holds the shares of the treatment's and the outcome's variance that the controls
# leave, and `closest` the control most correlated with each.
check_explained <- function(sample, unexplained, closest) {
  roles <- role_names(sample)
  for (j in which(unexplained < 1e-9)) {
    abort("control_overlap", "The controls determine the ", c(treatment_role(sample), "outcome")[j],
          " ", ticks(roles[j]),
          " exactly, so there is no effect left to estimate. Remove the control that contains ",
          "it; the closest is ", ticks(closest[j]), ".")
  }
  if (isTRUE(unexplained[1] < little_left)) {
    warn("explained", "The controls explain all but ", percent(unexplained[1]), " of the variance ",
         "of the ", treatment_phrase(sample), ", so the estimates rest on very ",
         "little. Remove controls that measure the treatment itself; the closest is ",
         ticks(closest[1]), ".")
  }
}

# `controls` are functions of the `role`, such as a stored logarithm of the treatment, or a flag for
# a low outcome.
check_monotone <- function(sample, role, controls) {
  if (length(controls) > 0) {
    warn("control_overlap", "The ", role, " ", ticks(role_names(sample)[[role]]), " determines ",
         listing(ticks(controls)), " in all ", counted(count_rows(sample), "row"),
         ". Such a control cannot be held fixed while the ", role, " moves, and it biases the ",
         "estimates. Remove it.")
  }
}

# `controls` hold the treatment times their `partners`, such as a stored interaction or square.
check_products <- function(sample, controls, partners) {
  if (length(controls) > 0) {
    products <- paste0(ticks(controls), " (", ticks(treatment_name(sample)), " times ",
                       ticks(partners), ")")
    warn("control_overlap", "The ", treatment_phrase(sample), " is part of ",
         listing(products), ". Such a control cannot be held fixed while the treatment moves, and ",
         "it biases the estimates. Remove it: `basis` forms squares and products by itself.")
  }
}

role_names <- function(sample) {
  c(treatment = treatment_name(sample), outcome = sample$outcome)
}
