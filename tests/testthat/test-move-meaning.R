toy <- toy_data()
mean_fit <- function(formula, change, data = toy, ...) {
  quietly(toy_fit(formula, data, change, ranges = 0:1, ...))
}

test_that("an intervention takes outside values when it is made", {
  makers <- list(quote(change_to(~ d - size)), quote(change_to(~d, from = ~ d + size)),
                 quote(nudge(~ d + size * delta)), quote(nudge_toward(~ size * x1)),
                 quote(nudge_toward(function(dose) size * dose)),
                 quote(nudge_distribution(function(dose) pnorm(dose, 5 + size))))
  for (maker in makers) {
    looped <- list()
    for (size in c(0.5, 0.25)) looped[[paste(size)]] <- eval(maker)
    typed <- lapply(c(0.5, 0.25),
                    function(size) eval(do.call(substitute, list(maker, list(size = size)))))
    expect_same_fit(mean_fit(y ~ d | x1, looped), mean_fit(y ~ d | x1, typed))
  }
  early <- change_to(~ d - later)
  later <- 0.5
  d <- 3
  expect_output(print(mean_fit(y ~ d | x1, early)), "to d - later, where later is 0.5, in all")
})

# The first formula that the error of `code` advises.
advised <- function(code) {
  message <- conditionMessage(expect_error(code, class = "ocppe_error_nudge"))
  as.formula(sub("(?s).*?(write|as in) `(~ [^`]+)`.*", "\\2", message, perl = TRUE))
}

test_that("a change is on the treatment's scale or is refused, and its advice can be followed", {
  toy <- transform(toy, p = 1 + flag / 5, s = d * (1 + flag / 5))
  by_hand <- function(now, after) {
    mean_fit(y ~ now | x1, change_to(~after), cbind(toy, now = c(now), after = c(after)))
  }
  cases <- with(toy, list(
    list(y ~ I(d - 2) | x1, ~ d - 1, d - 2, d - 3),
    list(y ~ log(s / p) | x1, ~ s * 0.9, NULL),
    list(y ~ I(d / 10) | x1, ~ pmin(d, 6), d / 10, pmin(d, 6) / 10),
    list(y ~ sqrt(d) | x1, ~ ifelse(x1 > 0, d / 2, sqrt(d)), sqrt(d), sqrt(d) - 0.5),
    list(y ~ scale(d) | x1, ~ d * 0.8, scale(d), scale(d) - 0.5),
    list(y ~ scale(d) | x1, ~ scale(d * 0.8), scale(d), scale(d) - 0.5),
    list(y ~ I(d - mean(d)) | x1, ~ (d - 1) - mean(d - 1), d - mean(d), d - mean(d) - 0.5)
  ))
  for (case in cases) {
    advice <- advised(mean_fit(case[[1]], change_to(case[[2]]), toy))
    fit <- mean_fit(case[[1]], change_to(advice), toy)
    if (!is.null(case[[3]])) expect_same_fit(fit, by_hand(case[[3]], case[[4]]))
  }
  expect_same_fit(mean_fit(y ~ log(s / p) | x1, change_to(~ log(0.9 * s / p)), toy),
                  by_hand(log(toy$d), log(0.9 * toy$d)))
  expect_same_fit(mean_fit(y ~ log(d) | x1, change_to(~ ifelse(d > 6, 1.7, log(d)))),
                  by_hand(log(toy$d), ifelse(toy$d > 6, 1.7, log(toy$d))))
  expect_same_fit(mean_fit(y ~ as.numeric(d) | x1, change_to(~ d - 1)), by_hand(toy$d, toy$d - 1))
})

test_that("a treatment that depends on all rows keeps its values in a change on fewer", {
  toy$centred <- toy$d - mean(toy$d)
  fit <- function(formula, to) quietly(toy_fit(formula, toy, change_to(to), subset = x1 > 0))
  expect_same_fit(fit(y ~ I(d - mean(d)) | x1, ~ (d - mean(d)) / 2),
                  fit(y ~ centred | x1, ~ centred / 2))
})

test_that("nudges are held to the treatment's scale too", {
  advice <- advised(mean_fit(y ~ log(d) | x1, nudge_toward(~ d / 2)))
  expect_same_fit(mean_fit(y ~ log(d) | x1, nudge_toward(advice)),
                  mean_fit(y ~ log(d) | x1, nudge_shift(-log(2))))
  advice <- advised(mean_fit(y ~ scale(d) | x1, nudge(~ scale(d + delta))))
  expect_same_fit(mean_fit(y ~ scale(d) | x1, nudge(advice)),
                  mean_fit(y ~ scale(d) | x1, nudge_shift(-1)))
})

test_that("update() does not read an intervention's values on another scale", {
  for (change in list(change_to(5), change_to(~ d - 1), nudge_toward(5),
                      nudge_location_scale(0, 1, 5))) {
    expect_refused(update(mean_fit(y ~ d | x1, change), . ~ log(.) | .), "nudge", "again")
  }
  logged <- mean_fit(y ~ log(d) | x1, change_to(~ log(d / 2)))
  expect_refused(update(logged, . ~ d | .), "nudge", "values of `log\\(d\\)`")
  expect_same_fit(quietly(update(logged, . ~ d | ., intervention = change_to(5))),
                  mean_fit(y ~ d | x1, change_to(5)))
  smokers <- smokers_data()
  expect_same_fit(update(mean_fit(y ~ d | x1, change_to(0), smokers), . ~ sqrt(.) | .),
                  mean_fit(y ~ sqrt(d) | x1, change_to(0), smokers))
})

test_that("a rule sees text as text, and ifelse() keeps a factor's levels", {
  toy <- transform(toy, text = c("no", "yes")[flag + 1], coded = factor(2 - flag, 2:1),
                   digits = as.character(flag))
  right <- mean_fit(y ~ flag | x1, change_to(~ ifelse(x1 > 0, 1, flag)), toy)
  rules <- list(
    text = ~ ifelse(x1 > 0, "yes", text), coded = ~ ifelse(x1 > 0, "1", coded),
    text = ~ ifelse(x1 > 0 | startsWith(text, "y"), "yes", "no"),
    coded = ~ ifelse(x1 > 0 | as.integer(coded) == 2, "1", "2"),
    digits = ~ as.character(pmax(as.numeric(digits), x1 > 0))
  )
  for (j in seq_along(rules)) {
    fit <- mean_fit(reformulate(paste(names(rules)[j], "| x1"), "y"), change_to(rules[[j]]), toy)
    expect_same_fit(fit, right)
    expect_same_fit(quietly(update(unserialize(serialize(fit, NULL)))), right)
  }
})

test_that("levels in an unexpected order get a note, and labels name values", {
  skip_if_not_installed("haven")
  right <- mean_fit(y ~ flag | x1, change_to(1, from = 0))
  columns <- list(c("control", "Treated")[toy$flag + 1], c("placebo", "drug")[toy$flag + 1],
                  c("b", "Z")[toy$flag + 1], haven::labelled(2 - toy$flag, c(Yes = 1, No = 2)))
  for (column in columns) {
    toy$arm <- column
    note <- expect_message(toy_fit(y ~ arm | x1, toy), class = "ocppe_message_level_order")
    advice <- str2lang(sub("(?s).*`intervention = (.*)`.*", "\\1", conditionMessage(note),
                           perl = TRUE))
    expect_same_fit(mean_fit(y ~ arm | x1, eval(advice), toy), right)
  }
  expect_output(print(mean_fit(y ~ arm | x1, change_to(1), toy)), "set arm to 1 (Yes)",
                fixed = TRUE)
  expect_same_fit(mean_fit(y ~ arm | x1, change_to(~ ifelse(x1 > 0, "Yes", arm)), toy),
                  mean_fit(y ~ flag | x1, change_to(~ ifelse(x1 > 0, 1, flag))))
  expect_refused(mean_fit(y ~ arm | x1, change_to("yes"), toy), "nudge", "\"Yes\" or \"No\"")
  expect_silent(toy_fit(y ~ arm | x1, transform(toy, arm = c("no", "yes")[flag + 1])))
})

test_that("`.` names the columns that it left out as parts of another variable", {
  toy <- transform(toy[c("y", "d", "x1")], w = 1 + (x1 > 0), size = rep(1:3, 200))
  left_out <- function(code) {
    expect_message(code, "`size`, which make", class = "ocppe_message_left_out")
  }
  left_out(toy_fit(y ~ d | ., toy, weights = w * size))
  left_out(toy_fit(I(y / size) ~ d | ., toy))
  left_out(toy_fit(y ~ I(d / size) | ., toy))
  expect_same_fit(expect_silent(toy_fit(y ~ d | . + size, toy, weights = w * size)),
                  toy_fit(y ~ d | x1 + size, toy, weights = w * size))
  expect_silent(toy_fit(exp(y / 9) ~ d | ., toy, weights = w))
})
