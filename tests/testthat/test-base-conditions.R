# Each test takes the code out of a message, and runs it.

advice <- function(code, pattern) {
  message <- tryCatch(code, condition = conditionMessage)
  expect_match(message, pattern)
  regmatches(message, regexec(pattern, message))[[1]][2]
}

# The call of ocppe() with the arguments in `text` added.
followed <- function(call, text) {
  added <- as.list(str2lang(paste0("list(", text, ")")))[-1]
  eval(as.call(modifyList(as.list(substitute(call)), added)), parent.frame())
}

toy <- transform(toy_data(), id = 1:150, year = rep(1:4, each = 150))
names(toy)[names(toy) == "group"] <- "my group"

test_that("an advised subset removes the rows that it is about", {
  capped <- transform(toy, d = pmin(d, 6.123456749))
  text <- advice(toy_fit(y ~ d | x1, capped, basis = "cubic"), "`(subset = .*)`")
  expect_equal(nobs(expect_silent(followed(toy_fit(y ~ d | x1, capped), text))),
               sum(toy$d < 6.123456749))
  toy$d[toy$`my group` == "c"] <- 5
  text <- advice(toy_fit(y ~ d | `my group`, toy), "`(subset = .*)`")
  expect_silent(followed(toy_fit(y ~ d | `my group`, toy), text))
})

test_that("advised formulas and clusters are fitted without remark", {
  text <- advice(toy_fit(y ~ d + x1 | id + year, toy), "second: `(.*)`")
  expect_equal(names(expect_silent(toy_fit(as.formula(text), toy))$sample$effects), c("id", "year"))
  for (pattern in c("Write `(cluster = [^`]*)`", "or `(cluster = .*)`")) {
    text <- advice(toy_fit(y ~ d | x1, toy, cluster = id / year), pattern)
    expect_silent(followed(toy_fit(y ~ d | x1, toy), text))
  }
  toy$`is low` <- ifelse(toy$y < 0, "yes", "no")
  text <- advice(toy_fit(`is low` ~ d | x1, toy), "as in `(.*)`")
  expect_silent(toy_fit(as.formula(paste0("(", text, ") ~ d | x1")), toy, ranges = 0:1))
})

test_that("advised nudges, groups and benchmarks work", {
  text <- advice(toy_fit(y ~ log(d) | x1, toy, nudge(~ d - delta)), "as in `(.*)`")
  expect_same_fit(toy_fit(y ~ log(d) | x1, toy, nudge(as.formula(text))),
                  toy_fit(y ~ log(d) | x1, toy, nudge_shift(-1)))
  text <- advice(toy_fit(y ~ log(d) + x2 | x1, toy, nudge(~ log(d) - delta)), "as in (.*)[.]$")
  joint <- eval(str2lang(sub("...", "~ log(d) - delta", text, fixed = TRUE)))
  expect_silent(toy_fit(y ~ log(d) + x2 | x1, toy, joint))
  toy$`x 1` <- toy$x1
  toy$high <- toy$x1 > 0
  fit <- toy_fit(y ~ d | `x 1` + high, toy)
  text <- advice(ocppe_groups(fit, ~`x 1`), "as in `(.*)`, or")
  expect_length(ocppe_groups(fit, as.formula(paste("~", text)))$groups, 2)
  text <- advice(ocppe_sensitivity(fit, benchmark = "high"), "give `(.*)`")
  expect_gt(expect_silent(followed(ocppe_sensitivity(fit), text))$benchmarks$c_d[1], 0.1)
})

test_that("advice on reading and pooling data works", {
  file <- withr::local_tempfile()
  write.csv(transform(toy, id = sprintf("123456789012345%04d", 7 * id)), file)
  text <- advice(toy_fit(y ~ d | x1, read.csv(file), cluster = id), "`(colClasses.*)`")
  expect_equal(glance(toy_fit(y ~ d | x1, followed(read.csv(file), text), cluster = id))$n.clusters,
               150)
  lapply(c("mice", "mitools", "survey", "haven"), skip_if_not_installed)
  toy$x <- toy$x1
  sets <- mitools::imputationList(list(toy, transform(toy, x = x + x2 / 5)))
  for (imputed in list(sets, survey::svydesign(~id, weights = ~year, data = sets))) {
    text <- advice(ocppe(y ~ d | x, imputed), "as in (.*)[.]$")
    expect_equal(glance(eval(str2lang(text)))$n.imputations, 2)
  }
  toy$`a b` <- haven::labelled(toy$flag, c(no = 0, yes = 1))
  text <- advice(toy_fit(y ~ d | I(`a b` == "yes"), toy), "Write (.*) there")
  expect_same_fit(toy_fit(as.formula(paste0("y ~ d | I(", text, " == 'yes')")), toy),
                  toy_fit(y ~ d | flag, toy))
})

test_that("an error names the call that the user typed", {
  called <- function(code) conditionCall(tryCatch(code, ocppe_error = identity))
  toy <- toy_data()
  fit <- toy_fit()
  own_function <- function(data) ocppe(y ~ nothing, data)
  expect_equal(called(own_function(toy)), quote(ocppe(y ~ nothing, data)))
  expect_equal(called(ocppe_table(ocppe(y ~ d, toy, folds = 0))),
               quote(ocppe(y ~ d, toy, folds = 0)))
  expect_equal(called(ocppe(y ~ d, toy, nudge_shift("a"))), quote(nudge_shift("a")))
  expect_equal(called(tidy(fit, conf.level = 2)), quote(tidy(fit, conf.level = 2)))
  expect_equal(called(update(fit, folds = 0)), quote(update(fit, folds = 0)))
  expect_equal(called(coef(replace(fit, "format", 99)))[[1]], quote(coef))
  expect_equal(called(ocppe(y ~ d | x1, toy, learner = function(...) stop("no")))[[1]],
               quote(ocppe))
  expect_equal(called(do.call(ocppe, list(y ~ nothing, toy))), quote(ocppe(y ~ nothing, `<value>`)))
})
