test_that("tibbles, data.tables, lists and matrices work, and stay as they were", {
  skip_if_not_installed("tibble")
  skip_if_not_installed("data.table")
  data <- toy_data()
  reference <- toy_fit(data = data)
  table <- data.table::as.data.table(data)
  for (kind in list(tibble::as_tibble(data), table, as.list(data))) {
    expect_same_fit(toy_fit(data = kind), reference)
  }
  expect_equal(as.data.frame(table), data)
  expect_same_fit(toy_fit(data = as.matrix(data[-4])), toy_fit(data = data[-4]))
})

test_that("labelled columns are their numbers, and tagged and user missing values are missing", {
  skip_if_not_installed("haven")
  data <- toy_data()
  labelled <- data
  labelled$y <- haven::labelled(
    replace(data$y, 1, haven::tagged_na("a")), c(refused = haven::tagged_na("a"))
  )
  labelled$d <- haven::labelled(data$d, label = "Dose")
  labelled$flag <- haven::labelled_spss(
    replace(data$flag, 2, 9L), c(no = 0L, yes = 1L), na_values = 9L
  )
  expect_same_fit(toy_fit(data = labelled), toy_fit(data = data[-(1:2), ]))
})

test_that("each kind of control equals its clean equivalent", {
  skip_if_not_installed("bit64")
  data <- transform(toy_data(), x2 = round(20 * x2))
  reference <- toy_fit(data = data)
  kinds <- list(
    x2 = as.integer(data$x2), x2 = bit64::as.integer64(data$x2),
    x2 = as.Date("2018-06-01") + data$x2,
    x2 = as.POSIXct("2018-06-01", "UTC") + data$x2, x2 = I(data$x2), x1 = scale(data$x1),
    flag = data$flag == 1, flag = c("no", "yes")[data$flag + 1], group = as.character(data$group),
    group = ordered(data$group), group = factor(data$group, c("z", "c", "b", "a", "y"))
  )
  for (j in seq_along(kinds)) {
    changed <- data
    changed[[names(kinds)[j]]] <- kinds[[j]]
    expect_same_fit(toy_fit(data = changed), reference)
  }
  data$both <- cbind(data$x1, data$x2)
  expect_same_fit(toy_fit(y ~ d | both + flag + group, data), reference)
})

test_that("long integer64 cluster ids stay distinct", {
  skip_if_not_installed("bit64")
  id <- bit64::as.integer64("9007199254740992") + rep(1:60, 10)
  expect_equal(glance(toy_fit(cluster = id))$n.clusters, 60)
})

test_that("odd names work, and unused columns are never touched", {
  data <- toy_data()
  reference <- toy_fit(data = data)
  names(data) <- c("\u00e2ge (ann\u00e9es)", "{x}", "100%s", "a b", "dose %d", "my `y`")
  fit <- toy_fit(`my \`y\`` ~ `dose %d` | ., data)
  expect_same_fit(fit, reference)
  expect_output(print(summary(fit)), "of dose %d on my `y`", fixed = TRUE)
  expect_same_fit(update(fit, . ~ . | .), reference)
  cluttered <- cbind(toy_data(), a = NA, a = "1,5", b = 1i)
  cluttered$list <- as.list(1:600)
  cluttered$frame <- toy_data()
  names(cluttered)[9] <- ""
  expect_same_fit(toy_fit(y ~ d | x1 + x2 + flag + group, cluttered), reference)
})

test_that("a formula built in a function finds that function's variables", {
  build <- function() {
    cutoff <- 0.2
    outside <- toy_data()$x2
    y ~ d | I(x1 > cutoff) + outside
  }
  clean <- transform(toy_data(), high = x1 > 0.2)
  expect_same_fit(toy_fit(build()), toy_fit(y ~ d | high + x2, clean))
  expect_same_fit(
    with(clean, ocppe(y ~ d | high + x2, ranges = quartiles)), toy_fit(y ~ d | high + x2, clean)
  )
  expect_same_fit(ocppe(clean$y ~ clean$d | clean$high + clean$x2, ranges = quartiles),
                  toy_fit(y ~ d | high + x2, clean))
})

test_that("a formula may have hundreds of terms", {
  data <- withr::with_seed(1, ocppe_simulate(n = 300, controls = 700))
  formula <- as.formula(paste("y ~ d |", paste0("x", 1:700, collapse = " + ")))
  fit <- toy_fit(formula, data, basis = "linear")
  expect_equal(glance(fit)$n.terms, 701)
  expect_same_fit(fit, toy_fit(y ~ d | ., data, basis = "linear"))
})

test_that("constant, duplicated and collinear controls are dropped with a note", {
  data <- toy_data()
  reference <- toy_fit(data = data)
  additions <- list(
    constant = 7, single = factor("only"), copy = data$x1, sum = 2 * data$x1 - data$x2 + 1,
    relabelled = factor(data$group, labels = 1:3), rounding = c(0.3, 0.1 + 0.2)
  )
  for (name in names(additions)) {
    expect_message(fit <- toy_fit(data = cbind(data, additions[name])), paste0("`", name, "`"),
                   class = "ocppe_message_dropped_controls")
    expect_same_fit(fit, reference)
  }
})

test_that("extreme sizes and origins do no harm", {
  data <- toy_data()
  reference <- toy_fit(data = data)
  expect_same_fit(
    toy_fit(data = transform(data, y = 1e12 * y, d = 1e-12 * d, x1 = 1e-12 * x1)), reference, 1e24
  )
  expect_same_fit(
    toy_fit(data = transform(data, y = 1e-12 * y, d = 1e12 * d, x2 = 1e12 * x2)), reference, 1e-24
  )
  # The shifted values are rounded, so the clean equivalent is those values shifted back.
  far <- transform(data, y = y + 1e12, d = d + 1e12, x1 = 2018 + 1e-6 * x1)
  near <- transform(far, y = y - 1e12, d = d - 1e12, x1 = x1 - 2018)
  expect_same_fit(toy_fit(data = far), toy_fit(data = near), tolerance = 1e-4)
})

test_that("rare dummies, even ones that separate the outcome, leave the answer as it was", {
  data <- toy_data(2000)
  references <- lapply(1:2, function(folds) tidy(toy_fit(data = data, folds = folds)))
  central <- order(abs(data$d - mean(data$d)))
  rare <- list(order(data$y)[1:3], central[1], central[1:2], central[c(5, 9, 20)])
  for (rows in rare) {
    data$rare <- seq_len(2000) %in% rows
    for (folds in 1:2) {
      table <- tidy(expect_silent(toy_fit(data = data, folds = folds)))
      reference <- references[[folds]]
      expect_lt(max(abs(table$estimate - reference$estimate) / reference$std.error), 0.5)
      expect_equal(table$std.error, reference$std.error, tolerance = 0.1)
    }
  }
})
