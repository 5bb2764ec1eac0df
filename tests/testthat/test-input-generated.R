test_that("generated calls end in a finite fit or a refusal, and clean ones in a fit", {
  outcomes <- vapply(setNames(nm = 1:200), run_generated, "", is_did = FALSE)
  expect_equal(outcomes[!outcomes %in% c("fit", "refused")], outcomes[0])
  # Half of the cases are clean, and the others must not all be refused.
  expect_gt(sum(outcomes == "fit"), 115)
  expect_gt(sum(outcomes == "refused"), 20)
})

test_that("generated differences in differences end in a finite fit or a refusal", {
  outcomes <- vapply(setNames(nm = 1:30), run_generated, "", is_did = TRUE)
  expect_setequal(outcomes, c("fit", "refused"))
})
