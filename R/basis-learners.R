# Running learners: each row's prediction comes from folds that left it out.

# The learners' predictions as `columns`, and their `scores` beside the built-in regression's.
learn_controls <- function(request, sample, knots, screened) {
  weights <- sample_weights(sample)
  controls <- adaptive_controls(request, sample, NULL, screened)
  responses <- adaptive_responses(request, sample, knots)
  plain <- fit_indices(request, sample, knots, controls, responses)
  less_means <- function(values, groups) {
    values - (rowsum(weights * values, groups) / rowsum(weights, groups))[groups]
  }
  responses <- lapply(responses, function(values) Reduce(less_means, effect_groups(sample), values))
  learned <- learner_predictions(request, sample, controls$columns, responses)
  # A residual over one less its leverage is that of the regression without its row.
  built_in <- mapply(function(response, residual) {
    held_out_r2(response - residual / residual_share(plain$leverage), response, weights)
  }, responses, plain$residuals)
  varies <- summarize_columns(learned$columns, sample, request$control)$scale > 0
  list(columns = learned$columns[varies], scores = rbind(learned$scores, `built-in` = built_in))
}

# A column of predictions for each learner and response, with the `scores` of held-out R squared.
learner_predictions <- function(request, sample, columns, responses) {
  learners <- request$learners
  if (length(columns) == 0) {
    abort("learner", "A learner predicts from the controls, but this fit has none. Add controls, ",
          "or leave out `learner`.")
  }
  clusters <- first_clusters(sample$dependence) %||% seq_len(count_rows(sample))
  count <- min(learner_folds, max(clusters))
  folds <- draw_folds(0, revised_request(request, folds = count), sample)
  tasks <- expand.grid(fold = seq_len(count), response = names(responses),
                       learner = seq_along(learners), stringsAsFactors = FALSE)
  tasks <- Map(c, .mapply(list, tasks, NULL),
               lapply(random_streams(request$seed, nrow(tasks)),
                      function(state) list(state = state)))
  data <- list(x = do.call(cbind, columns), responses = responses, weights = sample_weights(sample),
               units = clusters, folds = folds)
  found <- map_tasks(tasks, predict_fold, request$control, learners = learners, data = data,
                     stage = "Learning", own = learners)
  by_column <- split(found, (seq_along(found) - 1) %/% count)
  predictions <- lapply(by_column, unsplit, folds)
  names <- rep(vapply(learners, `[[`, "", "name"), each = length(responses))
  names(predictions) <- paste0(names, "(", c(treatment_name(sample), sample$outcome), ")")
  scores <- mapply(held_out_r2, predictions, responses, MoreArgs = list(data$weights))
  list(columns = predictions,
       scores = matrix(scores, ncol = 2, byrow = TRUE,
                       dimnames = list(unique(names), names(responses))))
}

held_out_r2 <- function(prediction, response, weights) {
  centred <- response - mean(weights * response)
  1 - mean(weights * (response - prediction)^2) / mean(weights * centred^2)
}

predict_fold <- function(task, control, learners, data) {
  learner <- learners[[task$learner]]
  inside <- data$folds == task$fold
  rows <- list(x = data$x[!inside, , drop = FALSE], y = data$responses[[task$response]][!inside],
               weights = data$weights[!inside], units = data$units[!inside])
  what <- paste("The learner", quotes(learner$name))
  run <- function() {
    predict <- train_learner(learner, rows, usable_threads(control))
    if (!is.function(predict)) {
      abort("learner", what, " must return a function of new `x`, but its result is ",
            describe_value(predict), ". See ?learners.")
    }
    predict(data$x[inside, , drop = FALSE])
  }
  values <- with_random_state(task$state, withCallingHandlers(run(), error = function(error) {
    if (!inherits(error, "ocppe_error") && !is_time_limit(error)) {
      abort("learner", what, " failed on ", counted(sum(!inside), "row"), " for the ",
            task$response, ": ", conditionMessage(error), ". Change its settings, or leave it out.")
    }
  }))
  check_predictions(values, sum(inside), what)
}

check_predictions <- function(values, rows, what) {
  if (!is.numeric(values) || length(values) != rows) {
    abort("learner", what, " must give one number for each of the ", counted(rows, "row"), " of ",
          "`x`, but its result is ", describe_value(values), ". See ?learners.")
  }
  if (!all(is.finite(values))) {
    abort("learner", what, " gave ", counted(sum(!is.finite(values)), "prediction"), " out of ",
          big(rows), " that were missing or infinite. Make it give a number for every row.")
  }
  as.double(values)
}

learner_folds <- 5
