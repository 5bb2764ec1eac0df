# Training each kind of learner.

# A function of new `x`. `rows` holds `x`, `y`, `weights` and each row's cluster in `units`.
train_learner <- function(learner, rows, threads) {
  UseMethod("train_learner")
}

#' @export
train_learner.ocppe_function <- function(learner, rows, threads) {
  learner$train(rows$x, rows$y, rows$weights)
}

# Both packages would read a column's name as code.
plainly_named <- function(x) {
  structure(x, dimnames = list(NULL, paste0("x", seq_len(ncol(x)))))
}

#' @export
train_learner.ocppe_forest <- function(learner, rows, threads) {
  need_package("ranger", "learner_forest()")
  standard <- list(mtry = ceiling(ncol(rows$x) / 2), num.threads = threads, verbose = FALSE,
                   oob.error = FALSE, case.weights = if (any(rows$weights != 1)) rows$weights)
  grow <- function(...) ranger::ranger(x = plainly_named(rows$x), y = rows$y, ...)
  arguments <- utils::modifyList(standard, learner$arguments)
  if (!is.null(arguments$always.split.variables)) {
    # A factor stands for all of its dummies.
    sources <- sub("=.*", "", colnames(rows$x))
    wanted <- arguments$always.split.variables
    pick(wanted, union(colnames(rows$x), sources), "always.split.variables")
    always <- which(colnames(rows$x) %in% wanted | sources %in% wanted)
    arguments$always.split.variables <- paste0("x", always)
    arguments$mtry <- learner$arguments$mtry %||%
      max(1, min(standard$mtry, ncol(rows$x) - length(always)))
  }
  model <- do.call(grow, arguments)
  function(x) {
    stats::predict(model, plainly_named(x), num.threads = threads, verbose = FALSE)$predictions
  }
}

boosting_round <- 20

# Trees are added a round at a time, until half a round has not improved on the held-out rows.
#' @export
train_learner.ocppe_boost <- function(learner, rows, threads) {
  need_package("gbm", "learner_boost()")
  units <- group_codes(rows$units)
  order <- order(sample.int(max(units))[units])
  held_out <- units[order] %in% units[order][-seq_len(0.8 * length(order))]
  varying <- apply(rows$x[order[!held_out], , drop = FALSE], 2, function(x) any(x != x[1]))
  fit <- function(...) {
    gbm::gbm.fit(plainly_named(rows$x[order, varying, drop = FALSE]), rows$y[order],
                 w = rows$weights[order], ...)
  }
  grow <- function(...) {
    standard <- list(distribution = "gaussian", verbose = FALSE, bag.fraction = 0.8, ...)
    do.call(fit, utils::modifyList(standard, learner$arguments))
  }
  trial <- grow(n.trees = min(2 * boosting_round, learner$trees), nTrain = sum(!held_out))
  while (trial$n.trees < learner$trees &&
           which.min(trial$valid.error) > trial$n.trees - boosting_round / 2) {
    trial <- gbm::gbm.more(trial, min(boosting_round, learner$trees - trial$n.trees),
                           verbose = FALSE)
  }
  model <- grow(n.trees = which.min(trial$valid.error), keep.data = FALSE)
  function(x) stats::predict(model, plainly_named(x[, varying, drop = FALSE]), model$n.trees)
}
