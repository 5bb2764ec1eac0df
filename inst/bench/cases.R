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

# Real births from the folder OCPPE_REAL_DATA. Without it the case is skipped.
births <- function(file = "smokers2014.csv") {
  path <- file.path(Sys.getenv("OCPPE_REAL_DATA"), file)
  if (!file.exists(path)) stop("OCPPE_REAL_DATA has no ", file, call. = FALSE)
  utils::read.csv(path)
}

# The outcome and the treatment come first in `data`. The two routes take turns, so that a busy
# spell of the machine slows both. The pause lets OpenBLAS's threads stop spinning.
against_glmnet <- function(data, basis, method, rounds, nudge = ocppe::nudge_shift(),
                           velocity = 1) {
  names(data)[1:2] <- c("y", "d")
  package <- function() {
    suppressWarnings(ocppe::ocppe(y ~ d | ., data, nudge, basis = basis, method = method))
  }
  table <- ocppe::tidy(package())
  megabytes <- peak_megabytes()
  loadNamespace("glmnet")
  times <- replicate(rounds, {
    route <- seconds(reference <- route_ocppe(data$y, data[-1], velocity, basis, method))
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
    seconds(ocppe::ocppe(y ~ d | ., data, basis = "cubic", control = ocppe::ocppe_control(threads)))
  }
  times <- replicate(15, c(on(1), on(2)))
  c(seconds = stats::median(times[2, ]), route_seconds = stats::median(times[1, ]),
    ratio = stats::median(times[1, ] / times[2, ]))
}

# glm.fit is timed at five of the nodes, and its total is their mean times the number of nodes.
time_unpenalized <- function() {
  data <- births()
  elapsed <- seconds(
    fit <- ocppe::ocppe(bw ~ cigs | ., data, basis = "cubic", method = "unpenalized")
  )
  megabytes <- peak_megabytes()
  x <- cbind(1, route_basis(as.matrix(data[-1]), "cubic")$values)
  nodes <- fit$nuisances[[1]]$plan$nodes
  each <- vapply(stats::quantile(nodes, 1:5 / 5 - 0.1, type = 1), function(node) {
    seconds(suppressWarnings(stats::glm.fit(x, data$bw <= node, family = stats::binomial())))
  }, 0)
  total <- mean(each) * length(nodes)
  c(seconds = elapsed, route_seconds = total, ratio = total / elapsed, megabytes = megabytes)
}

time_class <- function() {
  data <- births()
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

# The whole policy: five cross-fits and eleven searches over every cut point.
time_tree <- function(n, times) {
  fit <- ocppe::ocppe(y ~ d | ., sparse_data(n, 10), ranges = c(0.1, 0.4))
  elapsed <- median_seconds(times, function() ocppe::ocppe_policy(fit, ~., "tree", cost = 0.5))
  c(seconds = elapsed, megabytes = peak_megabytes())
}

bench_cases <- list(
  pooled = function() against_glmnet(births(), "cubic", "pooled", 5),
  paper = function() against_glmnet(births(), "cubic", "paper", 3),
  appendix = function() {
    data <- ocppe::ocppe_simulate()
    against_glmnet(data, "quadratic", "pooled", 60, attr(data, "intervention"), data$d + 3)
  },
  all_births = function() against_glmnet(births("births2014.csv.gz"), "quadratic", "pooled", 3),
  unpenalized = time_unpenalized,
  threads = time_threads,
  rows_1e5 = function() time_fit(sparse_data(1e5, 14), 5, basis = "cubic"),
  rows_1e6 = function() time_fit(sparse_data(1e6, 14), 3, basis = "cubic"),
  rows_4e6 = function() time_fit(sparse_data(4e6, 14), 1, basis = "cubic"),
  wide = function() time_fit(sparse_data(5000, 200), 3),
  factor = function() {
    data <- sparse_data(20000, 10)
    data$state <- factor(sample(50, nrow(data), replace = TRUE))
    data$y <- data$y + stats::rnorm(50)[data$state]
    time_fit(data, 3)
  },
  class = time_class,
  tree_1e4 = function() time_tree(1e4, 3),
  tree_1e5 = function() time_tree(1e5, 1)
)
