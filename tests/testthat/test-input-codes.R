test_that("codes, sums and constancy within groups equal those of base R", {
  withr::local_seed(1)
  ids <- sample(setdiff(1:6000, 7), 20000, replace = TRUE)
  codes <- group_codes(ids)
  expect_identical(codes, match(ids, unique(ids)))
  values <- as.double(rbinom(20000, 1, 0.2))
  expect_equal(group_sums(values, codes), as.vector(rowsum(values, codes)))
  expect_equal(is_constant_within(values, ids),
               as.vector(tapply(values, factor(ids, seq_len(max(ids))), function(x) all(x == x[1]),
                                default = TRUE)))
})

test_that("levels with one dose are found only in columns that have a few levels", {
  columns <- list(c(5, 3, 3, 5, 9, 9), c(1, 1, 2, 2, 3, 4), rep(1, 6))
  found <- function(values) {
    call_core(core_constant_levels, list(values = values, columns = columns, most = 3))
  }
  expect_identical(found(c(1, 2, 2, 0, 4, 4)), list(c(2L, 5L), integer(), integer()))
  expect_identical(found(rep(1, 6))[[3]], integer())
})
