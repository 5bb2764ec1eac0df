test_that("generated pairs of calls agree in their estimates, errors and intervals", {
  skip_on_cran()
  lapply(c("bit64", "data.table", "survey", "tibble"), skip_if_not_installed)
  outcomes <- vapply(setNames(nm = 1:100), run_pair, "")
  expect_equal(outcomes[outcomes != "agree"], outcomes[0])
})
