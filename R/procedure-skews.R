# How a band allows for skew.

# Effects within this many standard errors of zero get no skew, so that a band still leaves out zero
# just when the test of no effect rejects.
unskewed_errors <- 4

# A range that happens to be narrow shrinks an estimate and its standard error alike, so their ratio
# has a long tail toward zero. This is the error's relative change when the estimate moves by one
# error; vignette("reference") derives it. `shares` of the sample lie behind each estimate.
band_skews <- function(values, errors, shares, sample) {
  rows <- effective_rows(asked_sample(sample)) * shares / (1 - shares)
  squares <- (values / errors)^2
  beyond <- sign(values) * sqrt(pmax(squares - unskewed_errors^2, 0))
  skews <- 2 * beyond / rows * pmax(1 - squares / rows, 0)
  replace(skews, !is.finite(skews), 0)
}
