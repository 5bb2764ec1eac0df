# Writes the paper's empirical tables and figure for any birth file:
#   Rscript births.R <file.csv, or births_sim> <output folder>
# The file needs the columns bw, cigs, visits and bmi. All its other columns are controls.
#
# The paper's own sample (black mothers who smoked, 2018) was not available to us. The tables match
# the paper's in form, not in value.

library(ocppe)
arguments <- commandArgs(trailingOnly = TRUE)
if (length(arguments) != 2) stop(
  "Give a birth file, or births_sim, and an output folder.", call. = FALSE
)
births <- if (arguments[1] == "births_sim") births_sim else utils::read.csv(arguments[1])
absent <- setdiff(c("bw", "cigs", "visits", "bmi"), names(births))
if (length(absent) > 0) stop("The file has no column ", toString(absent), ".", call. = FALSE)
folder <- arguments[2]
dir.create(folder, recursive = TRUE, showWarnings = FALSE)
set.seed(1)

sample_name <- if (arguments[1] == "births_sim") "simulated births" else basename(arguments[1])
endings <- c(text = ".txt", latex = ".tex", html = ".html")

save_table <- function(object, number, title) {
  for (format in names(endings)) {
    caption <- paste0(title, " (", sample_name, ", not the paper's sample)")
    lines <- if (is.data.frame(object)) {
      knitr::kable(object, sub("text", "simple", format), booktabs = TRUE, row.names = FALSE,
                   caption = if (format == "latex") gsub("_", "\\\\_", caption) else caption)
    } else {
      ocppe_table(object, format = format, caption = caption)
    }
    writeLines(lines, file.path(folder, paste0("table-", number, endings[[format]])))
  }
}

nudges <- list(shift = nudge_shift(-1), scale = nudge_scale(-1))
formula <- bw ~ cigs | .
tails <- ocppe(formula, births, nudges, cbind(0.01, seq(0.04, 0.2, 0.02)), "cubic")
# From here on, the rows and columns that the fit has checked.
births <- stats::model.frame(tails)
save_table(tails, "6.4", "Effects on the lightest births")

columns <- stats::model.matrix(~., births)[, -1]
describe <- function(x) c(Mean = mean(x), SD = stats::sd(x), stats::quantile(x))
save_table(data.frame(Variable = colnames(columns), round(t(apply(columns, 2, describe)), 3),
                      check.names = FALSE), "6.1", "Descriptive statistics")

for (j in 1:2) {
  comparison <- ocppe_compare(
    formula, births, method = c("unpenalized", "paper", "pooled"), intervention = nudges[j]
  )
  save_table(
    comparison, c("6.2", "6.3")[j], paste("Effects of a", names(nudges)[j], "by specification")
  )

  low <- ocppe(formula, births, nudges[j], c(0.01, round(mean(births$bw < 2500), 3)), "cubic")
  policy <- ocppe_policy(low, ~ (visits > 0) + (bmi > median(bmi)))
  save_table(policy, c("C.2", "6.5")[j], paste("Gain of each rule for a", names(nudges)[j]))
}
grDevices::pdf(file.path(folder, "figure-6.1.pdf"), 8, 5.5)
plot(policy)
invisible(grDevices::dev.off())

regressions <- lapply(c(0.1, 0.15, 0.2, 0.25), function(tau) {
  fit <- quantreg::rq(bw ~ ., tau, births, method = "fn")
  table <- round(stats::coef(summary(fit, se = "ker"))[-1, c(1, 4)], 3)
  stats::setNames(as.data.frame(table), c(paste0("Q", 100 * tau), "p"))
})
save_table(do.call(cbind, c(list(Variable = rownames(regressions[[1]])), regressions)), "C.1",
           "Quantile regressions")
cat("Wrote the tables and the figure to", folder, "\n")
