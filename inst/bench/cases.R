# The benchmark's cases. Each runs in a process of its own, and returns its measurements by name.

seconds <- function(code) {
  gc()
  start <- Sys.time()
  force(code)
  as.numeric(Sys.time() - start, units = "secs")
}

median_seconds <- function(times, run) {
  stats::median(replicate(times, seconds(run())))
}

# The most memory that this process has held, where Linux reports it.
peak_megabytes <- function() {
  status <- if (file.exists("/proc/self/status")) readLines("/proc/self/status")
  c(as.numeric(gsub("[^0-9]", "", grep("^VmHWM", status, value = TRUE))) / 1024, NA)[1]
}

# A file in the folder OCPPE_REAL_DATA. Without it the case is skipped.
real_rows <- function(file = "smokers2014.csv") {
  path <- file.path(Sys.getenv("OCPPE_REAL_DATA"), file)
  if (!file.exists(path)) stop("Skipped: OCPPE_REAL_DATA has no ", file, call. = FALSE)
  utils::read.csv(path)
}

# The outcome and the treatment come first in `data`. The two routes take turns, so that a busy
# spell of the machine slows both. The pause lets OpenBLAS's threads stop spinning.
against_glmnet <- function(data, basis, method, rounds) {
  names(data)[1:2] <- c("y", "d")
  package <- function() {
    suppressWarnings(ocppe::ocppe(y ~ d | ., data, basis = basis, method = method))
  }
  table <- ocppe::tidy(package())
  megabytes <- peak_megabytes()
  loadNamespace("glmnet")
  times <- replicate(rounds, {
    route <- seconds(reference <- route_ocppe(data$y, data[-1], 1, basis, method))
    gap <- max(abs(table$estimate - reference$estimate) / reference$std.error,
               abs(table$std.error / reference$std.error - 1))
    stopifnot("the two routes disagree" = gap < 0.01)
    Sys.sleep(0.3)
    c(route, seconds(replicate(10, package())) / 10, gap)
  })
  c(seconds = stats::median(times[2, ]), route_seconds = stats::median(times[1, ]),
    ratio = stats::median(times[1, ] / times[2, ]), gap = max(times[3, ]), megabytes = megabytes,
    route_megabytes = peak_megabytes())
}

# Medians over `rounds` in which the two take turns, and of the ratio of the second to the first.
in_turns <- function(rounds, first, second) {
  times <- replicate(rounds, {
    other <- seconds(second())
    Sys.sleep(0.3)
    c(seconds(first()), other)
  })
  c(seconds = stats::median(times[1, ]), route_seconds = stats::median(times[2, ]),
    ratio = stats::median(times[2, ] / times[1, ]))
}

# The seconds that one `method` of quantreg, or conquer, takes for nine deciles without standard
# errors. It runs in a process of its own, since "pfnb" can crash R. NA if it does not finish.
peer_seconds <- function(method, data) {
  run <- function(method, data) {
    deciles <- function() {
      switch(method,
        conquer = lapply(1:9 / 10, conquer::conquer, X = as.matrix(data[-1]), Y = data$bw),
        pfn = lapply(1:9 / 10, quantreg::rq, formula = bw ~ ., data = data, method = method),
        quantreg::rq(bw ~ ., 1:9 / 10, data, method = method)
      )
    }
    # The first run loads the packages.
    replicate(2, system.time(suppressWarnings(deciles()))[["elapsed"]])[2]
  }
  tryCatch(callr::r(run, list(method, data), timeout = 120), error = function(error) NA)
}

# The default call with its band, against the fastest of those.
against_peers <- function(data, rounds) {
  package <- function() {
    stats::confint(suppressWarnings(ocppe::ocppe(bw ~ cigs | ., data)), uniform = TRUE)
  }
  package()
  megabytes <- peak_megabytes()
  methods <- c("fn", "pfn", "pfnb", "qfnb", "ppro", "conquer")
  peer <- names(which.min(sapply(methods, peer_seconds, data)))
  times <- replicate(rounds, c(peer_seconds(peer, data), seconds(package())))
  middle <- function(values) stats::median(values, na.rm = TRUE)
  structure(c(seconds = middle(times[2, ]), route_seconds = middle(times[1, ]),
              ratio = middle(times[1, ] / times[2, ]), megabytes = megabytes), peer = peer)
}

# The logit is correctly specified and sparse, so the support does not grow with the rows.
sparse_data <- function(n, controls) {
  x <- list2DF(
    stats::setNames(replicate(controls, stats::rnorm(n), FALSE), paste0("x", seq_len(controls)))
  )
  d <- 0.5 * x$x1 + stats::rnorm(n)
  cbind(y = d + x$x1 + x$x2 * x$x3 + 0.5 * d * x$x4 + stats::rlogis(n), d, x)
}

time_fit <- function(data, times, ...) {
  fit <- NULL
  elapsed <- median_seconds(times, function() fit <<- ocppe::ocppe(y ~ d | ., data, ...))
  facts <- ocppe::glance(fit)
  stopifnot(facts$converged)
  c(seconds = elapsed, megabytes = peak_megabytes(), terms = facts$n.terms,
    selected = facts$n.selected)
}

time_threads <- function() {
  data <- sparse_data(1e5, 14)
  on <- function(threads) {
    function() ocppe::ocppe(y ~ d | ., data, control = ocppe::ocppe_control(threads))
  }
  in_turns(15, on(2), on(1))
}

time_rows <- function() {
  on <- function(data) function() ocppe::ocppe(y ~ d | ., data)
  c(in_turns(3, on(sparse_data(1e5, 14)), on(sparse_data(1e6, 14))), megabytes = peak_megabytes())
}

time_wide <- function() {
  data <- sparse_data(5000, 200)
  on <- function(basis) function() ocppe::ocppe(y ~ d | ., data, basis = basis)
  c(in_turns(5, on("quadratic"), on("adaptive")), megabytes = peak_megabytes())
}

time_panel <- function() {
  data <- cbind(sparse_data(1e6, 8), id = rep(1:1e5, each = 10), year = 1:10)
  level <- stats::rnorm(1e5)[data$id] + data$year / 10
  data[c("y", "d")] <- list(data$y + level, data$d + level / 2)
  on <- function(formula) function() ocppe::ocppe(formula, data, cluster = ~id)
  c(in_turns(3, on(y ~ d | . - year), on(y ~ d | . | id + year)), megabytes = peak_megabytes())
}

# Workers in five years, of whom one in twenty moves once, to a firm near their own.
time_movers <- function() {
  data <- cbind(sparse_data(2e5, 4), worker = rep(1:4e4, each = 5))
  moves <- (stats::runif(4e4) < 0.05)[data$worker] & rep(1:5 > 2, 4e4)
  data$firm <- data$worker %/% 20 + moves * sample(-5:5, 4e4, TRUE)[data$worker]
  elapsed <- seconds(fit <- ocppe::ocppe(y ~ d | . | worker + firm, data, cluster = ~firm))
  stopifnot(!any(grepl("convergence", fit$notes$class)))
  c(seconds = elapsed, megabytes = peak_megabytes())
}

time_unpenalized <- function() {
  data <- real_rows()
  elapsed <- seconds(ocppe::ocppe(bw ~ cigs | ., data, basis = "cubic", method = "unpenalized"))
  c(seconds = elapsed, megabytes = peak_megabytes())
}

time_class <- function() {
  data <- real_rows()
  ranges <- seq(0.005, 0.995, 0.01)
  nudges <- ocppe::nudge_location_scale(-1, seq(-0.1, 0.1, 0.01))
  elapsed <- median_seconds(3, function() {
    fit <- suppressWarnings(ocppe::ocppe(bw ~ cigs | ., data, nudges, ranges))
    stats::confint(fit, uniform = TRUE)
    for (null in c("no_effect", "equal_ranges", "equal_interventions", "best_intervention")) {
      ocppe::ocppe_test(fit, null, best = 1)
    }
  })
  c(seconds = elapsed, megabytes = peak_megabytes())
}

# Whole changes to 25 doses, against one.
time_changes <- function() {
  data <- real_rows()
  on <- function(doses) {
    function() suppressWarnings(ocppe::ocppe(bw ~ cigs | ., data, lapply(doses, ocppe::change_to)))
  }
  on(1:25)()
  in_turns(15, on(5), on(1:25))
}

# A change of all rows, without following people and with it. Each has a process for its memory.
time_following <- function() {
  run <- function(follow, data, peak) {
    fit <- function() ocppe::ocppe(y ~ d | ., data, ocppe::change_to(~ d + 0.5, follow = follow))
    c(stats::median(replicate(3, system.time(fit())[["elapsed"]])), peak())
  }
  data <- sparse_data(1e5, 14)
  runs <- replicate(3, sapply(c(FALSE, TRUE),
                              function(follow) callr::r(run, list(follow, data, peak_megabytes))))
  middle <- apply(runs, 1:2, stats::median)
  c(seconds = middle[1, 1], route_seconds = middle[1, 2], ratio = middle[1, 2] / middle[1, 1],
    megabytes = middle[2, 1], route_megabytes = middle[2, 2])
}

# A treatment of that many levels, against one of two.
time_arms <- function(count) {
  data <- sparse_data(20000, 8)
  on <- function(count) {
    arms <- replace(data, "d", list(cut(rank(data$d), count)))
    function() suppressWarnings(ocppe::ocppe(y ~ d | ., arms))
  }
  on(2)()
  in_turns(5, on(2), on(count))
}

# A treatment of two values, and its compliers with an offer.
time_compliers <- function() {
  data <- sparse_data(20000, 8)
  z <- stats::rbinom(20000, 1, 0.5)
  data$d <- data$d + 1.5 * z > 0.75
  on <- function(instrument) {
    function() suppressWarnings(ocppe::ocppe(y ~ d | ., data, instrument = instrument))
  }
  on(z)()
  in_turns(9, on(NULL), on(z))
}

# Rows of the units `g` in each `year`. Half the units adopt a policy, in any year after the first.
adoption_rows <- function(g, year, controls = 0) {
  first <- sample(c(2:max(year), rep(Inf, max(year) - 1)), max(g), TRUE)[g]
  data <- sparse_data(length(g), max(controls, 4))
  data$d <- 1 * (year >= first)
  data$y <- data$y + data$d + stats::rnorm(max(g))[g]
  cbind(data[seq_len(2 + controls)], g, year)
}

# A million people in 50 states and 15 years, against the default fit of a million rows.
time_adoption <- function() {
  data <- adoption_rows(sample(50, 1e6, TRUE), sample(15, 1e6, TRUE), 10)
  adoption <- function() ocppe::ocppe_did(y ~ d | . | g + year, data)
  adoption()
  megabytes <- peak_megabytes()
  plain <- sparse_data(1e6, 14)
  c(in_turns(3, function() ocppe::ocppe(y ~ d | ., plain), adoption), megabytes = megabytes)
}

time_measures <- function() {
  data <- sparse_data(1e4, 6)
  elapsed <- seconds({
    changes <- lapply(seq(-1, 1, length.out = 200), ocppe::change_to)
    fit <- suppressWarnings(ocppe::ocppe(y ~ d | ., data, changes))
    ocppe::ocppe_measures(fit, ocppe::measure_below(0))
  })
  c(seconds = elapsed, megabytes = peak_megabytes())
}

# The whole policy: five cross-fits and sixteen searches over every cut point.
time_tree <- function(n, times) {
  fit <- ocppe::ocppe(y ~ d | ., sparse_data(n, 10), ranges = c(0.1, 0.4))
  elapsed <- median_seconds(times, function() ocppe::ocppe_policy(fit, ~., "tree", cost = 0.5))
  c(seconds = elapsed, megabytes = peak_megabytes())
}

bench_cases <- list(
  smokers = function() against_peers(real_rows(), 15),
  births = function() against_peers(real_rows("births2014.csv.gz"), 15),
  threads = time_threads,
  rows = time_rows,
  rows_1e7 = function() time_fit(sparse_data(1e7, 14), 1),
  wide = time_wide,
  wider = function() suppressMessages(time_fit(sparse_data(1000, 2000), 1)),
  panel = time_panel,
  movers = time_movers,
  pooled = function() against_glmnet(real_rows(), "cubic", "pooled", 3),
  paper = function() against_glmnet(real_rows(), "cubic", "paper", 1),
  cubic_1e6 = function() time_fit(sparse_data(1e6, 14), 1, basis = "cubic"),
  unpenalized = time_unpenalized,
  class = time_class,
  changes = time_changes,
  following = time_following,
  arms_3 = function() time_arms(3),
  arms_5 = function() time_arms(5),
  arms_20 = function() time_arms(20),
  compliers = time_compliers,
  did_1e6 = time_adoption,
  measures = time_measures,
  tree_1e4 = function() time_tree(1e4, 3),
  tree_1e5 = function() time_tree(1e5, 1)
)
