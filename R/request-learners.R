#' Learners for the controls
#'
#' The adaptive basis follows any shape in one or two controls. Confounding by regions of three or
#' more takes trees. A learner predicts the treatment and the outcome's rank from the
#' controls, each row from folds that left it out. Its two predictions then join the controls. So a
#' learner that finds nothing costs only time, and [summary()] says how well each one predicted.
#'
#' Learners get the sampling weights, folds that keep clusters whole, a seed that follows from the
#' fit's, and the fit's number of threads. Folds run in parallel if a [future::plan()] is set. A fit
#' keeps the predictions, not the models. With fixed effects, learners predict what those leave.
#'
#' Your own learner is a `function(x, y, weights)`, where `x` is a numeric matrix with named columns
#' and a dummy for each level of a factor. It returns a function that gives one prediction for each
#' row of a new `x`.
#'
#' @param trees The number of trees in the forest, or the most in boosting. There a fifth of the
#'   training rows, in whole clusters, is held out to choose how many to grow on them all.
#' @param min_leaf In boosting, the fewest rows in a leaf. In a forest, a node of this many rows or
#'   fewer is not split, and a leaf can be smaller.
#' @param depth The splits in each boosted tree.
#' @param rate The share of each boosted tree that is added.
#' @param ... Other arguments of `ranger::ranger()` or `gbm::gbm.fit()`. Those that the fit must
#'   set, such as the data and the weights, are refused.
#' @return An object for the `learner` argument of [ocppe()], alone or in a list.
#' @examples
#' set.seed(1)
#' data <- ocppe_simulate("tangle", 1000, ranges = c(0.1, 0.9))
#' if (requireNamespace("gbm", quietly = TRUE)) {
#'   ocppe(y ~ d | ., data, ranges = c(0.1, 0.9), learner = learner_boost())
#' }
#'
#' squares <- function(x, y, weights) {
#'   model <- lm.wfit(cbind(1, x^2), y, weights)
#'   function(x) drop(cbind(1, x^2) %*% model$coefficients)
#' }
#' summary(ocppe(y ~ d | ., data, ranges = c(0.1, 0.9), learner = list(squares = squares)))
#' @name learners
NULL

new_learner <- function(kind, ...) {
  structure(list(name = kind, ...), class = c(paste0("ocppe_", kind), "ocppe_learner"))
}

#' @rdname learners
#' @export
learner_forest <- function(trees = 300, min_leaf = 10, ...) {
  need_package("ranger", "learner_forest()")
  own <- list(num.trees = check_count(trees, "trees"),
              min.node.size = check_count(min_leaf, "min_leaf"))
  given <- c(trees = !missing(trees), min_leaf = !missing(min_leaf))
  new_learner("forest", arguments = learner_arguments(own, given, list(...), ranger::ranger))
}

#' @rdname learners
#' @export
learner_boost <- function(trees = 1000, depth = 6, rate = 0.1, min_leaf = 10, ...) {
  need_package("gbm", "learner_boost()")
  own <- list(
    n.trees = check_count(trees, "trees"),
    interaction.depth = check_count(depth, "depth", upper = 49),
    shrinkage = check_number(rate, "rate", 0, 1, open = TRUE),
    n.minobsinnode = check_count(min_leaf, "min_leaf")
  )
  given <- c(trees = !missing(trees), depth = !missing(depth), rate = !missing(rate),
             min_leaf = !missing(min_leaf))
  arguments <- learner_arguments(own, given, list(...), gbm::gbm.fit)
  new_learner("boost", trees = check_count(arguments$n.trees, "trees"),
              arguments = arguments[names(arguments) != "n.trees"])
}

set_by_the_fit <- c(
  "x", "y", "w", "case.weights", "formula", "data", "dependent.variable.name", "offset", "misc",
  "status.variable.name", "classification", "probability", "class.weights", "write.forest", "inbag",
  "holdout", "nTrain", "train.fraction", "keep.data", "var.names", "response.name", "group"
)

# The learner's `own` settings under the names that `grow()` has for them, and then the `others`.
# `given` says, by the learner's names, which of its own the user set.
learner_arguments <- function(own, given, others, grow) {
  names <- names(others) %||% character(length(others))
  usable <- setdiff(names(formals(grow)), c("...", set_by_the_fit))
  for (name in names[!names %in% usable | duplicated(names)]) {
    abort("learner", "This learner cannot pass on ",
          if (nzchar(name)) ticks(name) else "an argument without a name", ". Beside its own, it ",
          "takes each of these once: ", listing(ticks(setdiff(usable, names(own))), most = 30), ".")
  }
  for (j in which(given & names(own) %in% names)) {
    abort("learner", ticks(names(given)[j]), " and ", ticks(names(own)[j]), " are the same ",
          "setting. Give one of them.")
  }
  replace(own, names, others)
}

#' @export
print.ocppe_learner <- function(x, ...) {
  say("A learner for ocppe(): ", x$name)
  invisible(x)
}

# A list of learners, each with a name of its own.
as_learners <- function(learner) {
  learners <- if (is.list(learner) && !is.object(learner)) learner else
    if (!is.null(learner)) list(learner)
  names <- names(learners) %||% character(length(learners))
  learners <- Map(function(learner, name) {
    is_uncalled <- identical(learner, learner_boost) || identical(learner, learner_forest)
    if (is_uncalled) learner <- learner()
    if (is.function(learner)) learner <- new_learner("function", train = portable(learner))
    if (!inherits(learner, "ocppe_learner")) {
      bad_argument("learner", paste("learner_boost(), learner_forest(), a function(x, y, weights),",
                                    "or a list of them"), learner)
    }
    replace(learner, "name", if (nzchar(name)) name else learner$name)
  }, learners, names)
  unname(Map(replace, learners, "name", make.unique(vapply(learners, `[[`, "", "name"), " ")))
}
