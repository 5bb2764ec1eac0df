# The cases against packages that do the same job, errors included.

need_peer <- function(package) {
  if (!requireNamespace(package, quietly = TRUE)) stop("Skipped: no ", package, call. = FALSE)
}

# `ours` and `peer` are timed, and each returns an estimate and its standard error.
against_peer <- function(package, rounds, ours, peer) {
  found <- c(ours(), peer())
  names(found) <- c("estimate", "error", "route_estimate", "route_error")
  structure(c(in_turns(rounds, ours, peer), found), peer = package)
}

estimate_in_row <- function(fit, row) {
  unlist(ocppe::tidy(fit)[row, c("estimate", "std.error")])
}

# Nine ranges with their band against nine deciles with kernel errors, and the middle one of each.
against_quantreg <- function() {
  need_peer("quantreg")
  data <- real_rows()
  ours <- function() {
    fit <- suppressWarnings(ocppe::ocppe(bw ~ cigs | ., data))
    stats::confint(fit, uniform = TRUE)
    estimate_in_row(fit, 5)
  }
  peer <- function() {
    deciles <- quantreg::rq(bw ~ ., 1:9 / 10, data, method = "fn")
    summary(deciles, se = "ker")[[5]]$coefficients["cigs", 1:2]
  }
  against_peer("quantreg", 15, ours, peer)
}

# The effect on the mean of making everyone eligible for a 401(k), against nobody.
against_grf <- function() {
  need_peer("grf")
  data <- real_rows("pension.csv.gz")
  data$p401 <- NULL
  ours <- function() {
    estimate_in_row(suppressWarnings(ocppe::ocppe(net_tfa ~ e401 | ., data, ranges = 0:1)), 1)
  }
  peer <- function() {
    forest <- grf::causal_forest(data[-(1:2)], data$net_tfa, data$e401, num.threads = 2)
    grf::average_treatment_effect(forest)
  }
  against_peer("grf", 3, ours, peer)
}

# All ranges with their event study and its band, against the mean alone with its bootstrap.
against_did <- function(data, rounds) {
  need_peer("did")
  data$first <- stats::ave(ifelse(data$d == 1, data$year, Inf), data$g, FUN = min)
  data$first[data$first == Inf] <- 0
  ours <- function() {
    events <- ocppe::tidy(ocppe::ocppe_events(ocppe::ocppe_did(y ~ d | 1 | g + year, data)))
    unlist(events[events$term == "time 0:0-1", c("estimate", "std.error")])
  }
  peer <- function() {
    cells <- did::att_gt("y", "year", "g", "first", data = data, control_group = "notyettreated")
    events <- did::aggte(cells, "dynamic")
    c(events$att.egt[events$egt == 0], events$se.egt[events$egt == 0])
  }
  against_peer("did", rounds, ours, peer)
}

peer_cases <- list(
  quantreg = against_quantreg,
  grf = against_grf,
  did_counties = function() {
    against_did(stats::setNames(real_rows("mpdta.csv.gz"), c("y", "d", "x", "g", "year")), 15)
  },
  did_1e5 = function() against_did(adoption_rows(rep(1:1e4, each = 10), rep(1:10, 1e4)), 5)
)
