# Units `g` in five years, of which most adopt a policy in their `first`. With `people`, each year
# is a cross-section of that many in each unit.
adoption_data <- function(units = 150, seed = 1, people = 1) {
  withr::local_seed(seed)
  data <- expand.grid(person = seq_len(people), year = 1:5, g = seq_len(units))
  by_unit <- function(values) values[data$g]
  data$first <- by_unit(rep_len(c(3, Inf, 4, Inf, 5), units))
  data$x <- by_unit(rnorm(units)) + is.finite(data$first) / 2 +
    rnorm(nrow(data), sd = 0.3 * (people > 1))
  data$w <- by_unit(runif(units, 0.5, 2))
  data$d <- 1 * (data$year >= data$first)
  data$before <- 10 + by_unit(rnorm(units)) + data$year * (1 + data$x) / 5 + rnorm(nrow(data)) / 2
  cbind(data, y = data$before + data$d * (data$year - pmin(data$first, 5) + 1) / 2)
}
