kept_labels <- function(fit) {
  basis <- fit$basis[[1]]
  term_labels(basis$terms[, basis$kept], basis$variables$name)
}

test_that("a treatment that states set gets knots and terms for the states, and not the rows", {
  data <- state_data()
  fit <- expect_silent(toy_fit(y ~ d | x + w, data, cluster = g))
  expect_length(fit$basis[[1]]$knots, 3)
  expect_setequal(kept_labels(fit),
                  c("(Intercept)", "d", "spline(d)[1]", "[m]", "[m_D]", "[g]", "w"))
  expect_length(toy_fit(y ~ d | x + w, state_data(12, spread = 0), cluster = g)$basis[[1]]$knots, 2)
  expect_length(toy_fit(y ~ d | x + w, data, cluster = g + rep(1:60, 50))$basis[[1]]$knots, 3)
  expect_length(richer_fit(open_fit(fit))$basis[[1]]$knots, 5)
})

test_that("clusters leave the basis alone where all varies from row to row", {
  data <- transform(toy_data(2000), d = round(2 * d), id = 1:40)
  model <- y ~ d | x1 + x2 + flag + group
  expect_equal(coef(toy_fit(model, data, cluster = id)), coef(toy_fit(model, data)))
})

test_that("the states' own shocks are not taken for bends, products or terms", {
  for (seed in 1:5) {
    data <- transform(state_data(32, seed = seed), v = withr::with_seed(seed, runif(32))[g])
    fit <- toy_fit(y ~ d | x + w + v, data, ranges = 0:1, cluster = g)
    expect_false(any(grepl("[wv]\\b", fit$basis[[1]]$lines$Bends),
                     grepl("w * v", fit$basis[[1]]$lines$Products, fixed = TRUE)))
    used <- ocppe_diagnose(fit)$terms
    expect_false(any(unlist(used) %in% c("z(w)^2", "z(v)^2", "z(w):z(v)", "d:z(w)", "d:z(v)")))
  }
})

test_that("a real bend in a control of many clusters is still found", {
  data <- transform(state_data(150, spread = 0), bend = 2 * abs(w))
  fit <- toy_fit(y ~ d | x + w, transform(data, d = d + bend, y = y + 2 * bend), ranges = 0:1,
                 cluster = g)
  expect_match(fit$basis[[1]]$lines$Bends, "w, found")
  expect_lt(abs(coef(fit) - 1) / tidy(fit)$std.error, 3)
})

test_that("a sample in which a state's control once took most of the treatment is right", {
  withr::local_seed(56)
  k <- rep(1:50, each = 100)
  data <- data.frame(k, x = rnorm(5000), w = rnorm(50)[k])
  data$d <- rnorm(50)[k] + data$w / 2
  data$y <- data$d + data$x + data$w + rnorm(50)[k] + rnorm(5000)
  table <- tidy(ocppe(y ~ d | x + w, data, ranges = 0:1, cluster = k))
  expect_lt(abs(table$estimate - coef(lm(y ~ d + x + w, data))[["d"]]), table$std.error)
  expect_lt(table$std.error, 0.3)
})

test_that("without clusters, a control that is constant at each dose prompts a question", {
  data <- state_data(spread = 0)
  expect_message(toy_fit(y ~ d | x + w, data), "50 values in 3,000 rows, and `w`.*`cluster`",
                 class = "ocppe_message_unclustered")
  expect_silent(toy_fit(y ~ d | x + I(w > 0), data))
  expect_silent(toy_fit(y ~ d | x1 + x2, transform(toy_data(), d = round(3 * d))))
})

test_that("one large state with the lowest dose is no heap, but many states are", {
  data <- state_data(12, spread = 0)
  data$g[data$g == 1] <- data$g[which.min(data$d)]
  data$d <- ave(data$d, data$g, FUN = min)
  expect_silent(toy_fit(y ~ d | x, data, cluster = g))
  heaped <- quietly(toy_fit(y ~ d | x, transform(state_data(), d = pmax(d, 0)), cluster = g))
  expect_equal(treatment_kind(heaped$sample)$heap$upper, 0)
})
