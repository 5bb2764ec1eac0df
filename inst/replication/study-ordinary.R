# Coverage on designs like ordinary data: those of ocppe_simulate(), and further ones.

ordinary_names <- c("dose", "births", "income", "kink", "dense", "bounded", "tails", "product",
                    "panel5", "panel2", "units", "heaped")

# A design has `draw(n)`, which gives `y`, `d`, the controls and any unit `g`; a `nudge`; a `truth`.
simulated_design <- function(name) {
  draw <- function(n) ocppe::ocppe_simulate(name, n, ranges = four_ranges)
  example <- attributes(draw(20))
  list(draw = draw, nudge = example$intervention, truth = example$truth)
}

# For a `draw(n)` that also gives each row's `slope`.
own_design <- function(draw, population_rows = 1e6) {
  truth <- withr::with_seed(1, true_slopes(draw(population_rows), four_ranges))
  observed <- function(n) replace(draw(n), "slope", NULL)
  list(draw = observed, nudge = ocppe::nudge_shift(), truth = truth)
}

# `births` on real treatments and controls, where OCPPE_REAL_DATA has them.
smokers_design <- function() {
  path <- file.path(Sys.getenv("OCPPE_REAL_DATA"), "smokers2014.csv")
  if (file.exists(path)) {
    smokers <- utils::read.csv(path)
    list(smokers = own_design(function(n) {
      drawn <- ocppe:::births_outcome(list2DF(lapply(smokers, `[`, sample(nrow(smokers), n, TRUE))))
      data.frame(drawn[c("y", "d", "slope")], drawn$x)
    }))
  }
}

ordinary_designs <- function(names = ordinary_names) {
  c(lapply(stats::setNames(nm = names), simulated_design), smokers_design())
}

fit_design <- function(design, n, ...) {
  data <- design$draw(n)
  controls <- paste(setdiff(names(data), c("y", "d")), collapse = " + ")
  quiet(ocppe::ocppe(stats::as.formula(paste("y ~ d |", controls)), data, design$nudge, four_ranges,
                     cluster = data$g, ...))
}

# `...` are arguments of ocppe().
cover_designs <- function(designs, n, runs, seed, ...) {
  do.call(rbind, Map(function(design, name) {
    results <- repeat_runs(runs, seed, function() {
      judge_fit(name, design$truth, fit_design(design, n, ...))
    })
    cbind(n, average_runs(results, c("case", "term"), runs, seed))
  }, designs, names(designs)))
}

study_ordinary <- function(runs, seed) {
  list(ordinary = cover_designs(ordinary_designs(c(ordinary_names, "tangle")), 3000, runs, seed))
}

study_size <- function(table, n, runs, seed) {
  stats::setNames(list(cover_designs(ordinary_designs(), n, runs, seed)), table)
}

# How far the logarithm of `income`'s skewed control moves the estimates, in standard errors.
study_logarithm <- function(runs, seed) {
  moves <- repeat_runs(runs, seed, function() {
    data <- ocppe::ocppe_simulate("income", 3000, ranges = 0:1)
    fit <- function(data) ocppe::tidy(quiet(ocppe::ocppe(y ~ d | ., data, ranges = four_ranges)))
    plain <- fit(data)
    logged <- fit(replace(data, "x1", list(log(data$x1))))
    data.frame(move = max(abs(logged$estimate - plain$estimate) / plain$std.error))
  })$move
  list(logarithm = data.frame(median = stats::median(moves), largest = max(moves),
                              over_a_fifth = mean(moves > 0.2), runs, seed))
}

# `runs` is named by version.
study_baselines <- function(runs, seed) {
  designs <- ordinary_designs(c(ordinary_names, "tangle"))
  tables <- lapply(names(runs), function(version) {
    arguments <- c(list(designs, 3000, runs[[version]], seed), versions[[version]])
    cbind(version, do.call(cover_designs, arguments))
  })
  list(baselines = do.call(rbind, tables))
}

# Five normal controls, which `change(x)` may alter, and then `make(x, noise)`.
further_design <- function(make, change = identity) {
  own_design(function(n) {
    normal <- matrix(stats::rnorm(5 * n), n, dimnames = list(NULL, paste0("x", 1:5)))
    x <- change(as.data.frame(normal))
    cbind(as.data.frame(make(x, function() stats::rnorm(n))), x)
  })
}

confounded_by <- function(index) {
  function(x, noise) {
    d <- 0.7 * index(x) + noise()
    list(y = 0.5 * d + index(x) + noise(), d = d, slope = 0.5)
  }
}

study_further <- function(runs, seed) {
  designs <- list(
    `wages in levels, whole years of school` = further_design(function(x, noise) {
      d <- pmin(pmax(round(12 + 1.5 * x$x1 + 2.2 * noise()), 4), 20)
      y <- exp(0.08 * d + 0.3 * x$x1 + 0.2 * x$x2 - 0.1 * x$x2^2 + 0.5 * noise())
      list(y = y, d = d, slope = 0.08 * y)
    }),
    `a count as the treatment` = further_design(function(x, noise) {
      d <- stats::rpois(nrow(x), exp(1.3 + 0.4 * x$x1))
      list(y = 2 * sqrt(d + 2) + x$x1 + noise(), d = d, slope = 1 / sqrt(d + 2))
    }),
    `an effect that changes sign` = further_design(function(x, noise) {
      d <- 0.6 * x$x1 + noise()
      list(y = d * (1 - 0.4 * d + 0.4 * x$x2) + x$x1 + noise(), d = d,
           slope = 1 - 0.8 * d + 0.4 * x$x2)
    }),
    `a treatment that widens the outcome` = further_design(function(x, noise) {
      d <- 0.5 * x$x1 + noise()
      error <- exp(0.25 * d + 0.3 * x$x2) * noise()
      list(y = 0.5 * d + x$x1 + error, d = d, slope = 0.5 + 0.25 * error)
    }),
    `categories stored as numbers` = further_design(
      confounded_by(function(x) 1.5 * sin(7 * x$x1)),
      function(x) transform(x, x1 = sample(12, nrow(x), TRUE))
    ),
    `a product of skewed controls` = further_design(
      confounded_by(function(x) x$x1 * x$x2),
      function(x) transform(x, x1 = stats::rexp(nrow(x)), x2 = stats::runif(nrow(x), -2, 2))
    ),
    `a product of three normal controls` =
      further_design(confounded_by(function(x) x$x1 * x$x2 * x$x3))
  )
  list(further = cover_designs(designs, 3000, runs, seed))
}

# No effect, and a dummy for each of 150 districts of four rows.
study_districts <- function(runs, seed) {
  results <- repeat_runs(runs, seed, function() {
    district <- rep(1:150, each = 4)
    level <- stats::rnorm(150)[district]
    data <- data.frame(district = factor(district), d = level + stats::rnorm(600),
                       y = level + stats::rnorm(600))
    do.call(rbind, lapply(c(FALSE, TRUE), function(leverage) {
      warned <- FALSE
      fit <- withCallingHandlers(
        ocppe::ocppe(y ~ d | district, data, ranges = c(0.25, 0.5, 0.75), basis = "linear",
                     method = "unpenalized", control = ocppe::ocppe_control(leverage = leverage)),
        ocppe_warning = function(warning) {
          warned <<- TRUE
          invokeRestart("muffleWarning")
        }
      )
      data.frame(leverage, rejects = mean(ocppe::tidy(fit)$p.value < 0.05), warned)
    }))
  })
  list(districts = average_runs(results, "leverage", runs, seed))
}

# How often the diagnosis advises a learner on the default, and passes the quadratic basis.
study_diagnosis <- function(runs, seed) {
  designs <- lapply(stats::setNames(nm = c(ordinary_names, "tangle")), simulated_design)
  tables <- Map(function(design, case) {
    advice <- function(...) ocppe::ocppe_diagnose(fit_design(design, 3000, ...))$advice
    average_runs(repeat_runs(runs, seed, function() {
      found <- advice()
      is_hard <- case %in% c("dose", "dense", "panel5")
      data.frame(case, advises_learner = any(grepl("learner", found)), advises = length(found) > 0,
                 quadratic_passes = if (is_hard) length(advice(basis = "quadratic")) == 0 else NA)
    }), "case", runs, seed)
  }, designs, names(designs))
  list(diagnosis = do.call(rbind, tables))
}
