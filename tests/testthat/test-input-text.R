test_that("blank levels, clusters and groups get a note", {
  data <- transform(toy_data(), site = replace(paste0("s", 1:60), 1:2, ""), area = c("a", "b", " "))
  expect_blank <- function(code, pattern) {
    expect_message(code, pattern, class = "ocppe_message_blank_level")
  }
  expect_blank(toy_fit(y ~ d, data, cluster = site), "`site` is blank in 20 rows")
  expect_blank(toy_fit(y ~ d | factor(area), data), "blank in 200 rows")
  expect_blank(toy_fit(y ~ d | 1 | site, data), "`site` is blank")
})

test_that("levels that differ only in case, spaces or Unicode form get a note", {
  pairs <- list(c("North", "north"), c("New York", " New  York"), c("a b", "a\u00a0b"),
                c("Qu\u00e9bec", "Que\u0301bec"), c("\u00c9vora", "\u00e9vora"))
  for (pair in pairs) {
    data <- transform(toy_data(), area = c(pair, "other"))
    expect_message(toy_fit(y ~ d | area, data), "`area` has values that differ only",
                   class = "ocppe_message_similar_levels")
  }
  expect_silent(toy_fit(y ~ d | area, transform(toy_data(), area = c("Quebec", "Qu\u00e9bec"))))
})

test_that("labels in any script are not taken for numbers, and numbers in any dress are", {
  data <- toy_data()
  codes <- rep_len(1:22, 600)
  reference <- toy_fit(y ~ d | factor(codes), data)
  latin1 <- iconv(paste0(codes, "\u00ba"), "UTF-8", "latin1")
  spans <- paste0(codes, "\u2013", codes + 1)
  for (band in list(spans, paste0(codes, "\u6b73"), paste0("\u2116", codes), latin1)) {
    expect_same_fit(toy_fit(y ~ d | band, data), reference)
  }
  euros <- paste(codes, "\u20ac")
  for (amount in list(paste0(codes, "\u00a0000"), paste0("\u2212", codes), euros)) {
    expect_refused(toy_fit(y ~ d | amount, data), "text_numbers", "`amount` looks like numbers")
  }
})
