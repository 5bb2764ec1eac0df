# Who gains: following people through a whole change, and asking about some of them.

tenths_and_middle <- c(0, 0.1, 0.5, 0.9, 1)

# A fifth are exposed, and each is 500 g the lighter for it.
exposure <- function(...) {
  change_case(function(x) stats::rbinom(nrow(x), 1, stats::plogis(0.6 * x$x1 - 1.5)),
              function(d, x, u) 3400 - 500 * d + 100 * x$x1 + 150 * x$x2 + 400 * u, ~0, k = 4, ...)
}

following <- function(case) {
  case$arguments$intervention <- ocppe::change_to(case$arguments$intervention$to, follow = TRUE)
  case$arguments$ranges <- tenths_and_middle
  case
}

followed_cases <- function() {
  names <- c("quit", "limit", "pay", "quit, in a survey", "quit, in a panel")
  cases <- lapply(c(list(exposed = exposure()), change_cases()[names]), following)
  stats::setNames(cases, paste0(names(cases), ", followed"))
}

# The risk of lying in the lightest tenth, without the exposure and as it is.
risk_case <- function(ask, truth) {
  case <- exposure()
  line <- in_populations(case$draw, function(all) stats::quantile(all$y, 0.1, names = FALSE))
  risks <- in_populations(case$draw, function(all) colMeans(all[c("y", "after")] <= line))
  c(case, list(truth = unname(truth(risks)),
               ask = function(fit) ask(ocppe::ocppe_measures(fit, ocppe::measure_below(line)))))
}

asked_cases <- function() {
  zeros <- harder_cases()$zeros
  zeros$arguments$among <- ~ d > 0
  list(
    `trainees, among the treated` = change_case(
      function(x) stats::rbinom(nrow(x), 1, stats::plogis(x$x2 / 2 - 1.3 * x$x1 - 3)),
      function(d, x, u) exp(2 + (x$x1 + u) / 2 + x$x3 / 5) + d * (1 + x$x2 / 2), ~1, ~0,
      among = ~ d == 1
    ),
    `zeros, among the takers` = zeros,
    `exposed, the two risks` = risk_case(ocppe::ocppe_levels, identity),
    `exposed, the risk ratio` = risk_case(ocppe::ocppe_ratio, function(risks) risks[2] / risks[1])
  )
}

study_people <- function(runs, seed) {
  large <- list(`exposed, followed` = following(exposure(n = 20000)))
  list(people = rbind(cover_cases(c(followed_cases(), asked_cases()), runs, seed),
                      cover_cases(large, ceiling(runs / 2), seed)))
}
