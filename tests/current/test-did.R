# The package did, which Debian lacks, on the whole range.
source(file.path("..", "testthat", "helper-adoption.R"))

expect_as_did <- function(data, comparison, anticipation = 0, controls = "1", closeness = 1e-6) {
  is_panel <- max(data$person) == 1
  data$cohort <- ifelse(is.finite(data$first), data$first, 0)
  # With the rows as clusters, both have the same independent units.
  data$id <- if (is_panel) data$g else seq_len(nrow(data))
  cells <- suppressMessages(did::att_gt(
    "y", "year", "id", "cohort", reformulate(controls), data, panel = is_panel, bstrap = FALSE,
    cband = FALSE, control_group = if (comparison == "never") "nevertreated" else "notyettreated",
    anticipation = anticipation, base_period = "universal"
  ))
  fit <- ocppe_did(as.formula(paste("y ~ d |", controls, "| g + year")), data, 0:1, cluster = ~id,
                   comparison = comparison, anticipation = anticipation)
  ours <- rbind(tidy(fit)[c("estimate", "std.error")],
                tidy(ocppe_events(fit))[c("estimate", "std.error")])
  overall <- did::aggte(cells, "simple")
  events <- did::aggte(cells, "dynamic")
  has_error <- !is.na(events$se.egt)
  errors <- c(overall$overall.se, events$se.egt[has_error])
  theirs <- c(overall$overall.att, events$att.egt[has_error])
  testthat::expect_lt(max(abs(ours$estimate - theirs) / errors), closeness)
  testthat::expect_lt(max(abs(log(ours$std.error / errors))), 0.1)
}

test_that("panels agree with did", {
  panel <- adoption_data(600)
  expect_as_did(panel, "not yet")
  expect_as_did(panel, "never")
  expect_as_did(panel, "not yet", anticipation = 1)
  # Its weights come from a logit, and ours balance the controls exactly.
  expect_as_did(panel, "not yet", controls = "x", closeness = 0.2)
})

test_that("cross-sections agree with did", {
  sections <- adoption_data(30, people = 40)
  expect_as_did(sections, "never")
  expect_as_did(sections, "never", controls = "x", closeness = 0.5)
  # did pools the comparison cohorts, and counts the differences between their levels as noise.
  expect_as_did(transform(sections, y = y - ave(before, first)), "not yet")
})
