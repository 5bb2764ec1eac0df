# An offer that only some take up.

# Those whose hidden `v` lies between the two `cuts` take the treatment just if they are offered it,
# and those above always do. `offer(x)` gives `z`, any clusters `g`, and a `shared` part of `y`.
offer_case <- function(cuts = c(-0.4, 1), offer = NULL, ...) {
  draw <- function(n) {
    x <- controls(n, 4)
    drawn <- if (is.null(offer)) data.frame(z = stats::rbinom(n, 1, stats::plogis(x$x1 / 2))) else
      offer(x)
    v <- noise(x) + 0.4 * x$x2
    u <- noise(x)
    before <- x$x1 / 2 + 0.6 * v + u + if (is.null(drawn$shared)) 0 else drawn$shared
    after <- before + 0.5 - 0.3 * u
    complies <- v > cuts[1] & v <= cuts[2]
    d <- ifelse(complies, drawn$z, 1 * (v > cuts[2]))
    cbind(y = ifelse(d == 1, after, before), d, x, drawn, before, after, complies)
  }
  c(new_case(draw, instrument = ~z, ...),
    population = function(n) split(draw(n), ~complies)[["TRUE"]])
}

offer_cases <- function() {
  list(
    offer = offer_case(),
    `a one-sided offer` = offer_case(c(-0.2, Inf)),
    `an offer drawn by 60 clusters` = offer_case(cluster = ~g, offer = function(x) {
      g <- ceiling(seq_len(nrow(x)) / 50)
      data.frame(z = g %% 2, g, shared = 0.3 * shared_by(g))
    }),
    `an offer drawn within 100 strata` = offer_case(effects = "g", offer = function(x) {
      g <- ceiling(seq_len(nrow(x)) / 30)
      level <- shared_by(g)
      data.frame(z = stats::rbinom(nrow(x), 1, stats::plogis(level / 2)), g, shared = level / 2)
    }),
    `10% comply` = offer_case(c(0, 0.273)), `3% comply` = offer_case(c(0, 0.081))
  )
}
