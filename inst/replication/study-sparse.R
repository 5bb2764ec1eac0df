# Why a rare dummy enters a polynomial basis without its products. The dummy marks a few random rows
# and affects nothing, so it should leave the estimate where it was.

study_sparse <- function(runs, seed) {
  cases <- expand.grid(folds = c(1, 5), rows = c(1, 2, 3, 5, 10), guard = c(FALSE, TRUE))
  results <- repeat_runs(runs, seed, function() {
    data <- linear_data(1000)
    fit <- function(data, folds, guard = TRUE) {
      control <- ocppe::ocppe_control(bootstrap = 0, sparse_rows = 10 * guard)
      withr::with_seed(1, ocppe::tidy(suppressWarnings(
        ocppe::ocppe(y ~ d | ., data, ranges = c(0.4, 0.6), basis = "quadratic", folds = folds,
                     control = control)
      )))
    }
    without <- list(fit(data, 1), fit(data, 5))
    moves <- mapply(function(folds, rows, guard) {
      reference <- without[[1 + (folds > 1)]]
      found <- fit(cbind(data, rare = seq_len(1000) <= rows), folds, guard)
      abs(found$estimate - reference$estimate) / reference$std.error
    }, cases$folds, cases$rows, cases$guard)
    cbind(cases, moves)
  })
  table <- average_runs(
    cbind(results[names(cases)], over_one = results$moves > 1), names(cases), runs, seed
  )
  table$largest <- apply(matrix(results$moves, nrow(cases)), 1, max)
  list(sparse = table)
}
