# Independent tasks run through the future framework if the user has set a plan, and in sequence
# otherwise. No task's result depends on where it runs.

# `task(item, control, ...)` must be a function of this package, so that workers can find it.
# With a `stage`, there is a progress bar over the items. `own` are the learners that it may run.
map_tasks <- function(items, task, control, ..., stage = NULL, own = list()) {
  workers <- if (length(items) > 1) count_workers() else 1
  bar <- progress_bar(stage, control)
  on.exit(bar$close())
  if (workers == 1) {
    return(lapply(seq_along(items), function(j) {
      bar$set((j - 1) / length(items))
      task(items[[j]], control, ...)
    }))
  }
  # The data is meant to go to the workers, however large it is, unless the user has set a limit.
  old <- options(future.globals.maxSize = getOption("future.globals.maxSize", Inf))
  on.exit(options(old), add = TRUE)
  control$threads <- worker_threads(control$threads, workers, future::availableCores())
  control$progress <- FALSE
  chunks <- split(seq_along(items), seq_along(items) %% min(workers, length(items)))
  workspace <- shared_workspace(own)
  futures <- lapply(chunks, function(chunk) {
    arguments <- list(items[chunk], task, control, ...)
    # Tasks seed themselves, so future need neither seed nor check them.
    future::future(quote(do.call(lapply, .arguments, quote = TRUE)), substitute = FALSE,
                   envir = baseenv(),
                   globals = c(workspace$functions, list(.arguments = arguments)),
                   packages = c("ocppe", workspace$packages), seed = NULL)
  })
  values <- lapply(seq_along(futures), function(j) {
    bar$set((j - 1) / length(futures))
    future::value(futures[[j]])
  })
  do.call(c, values)[order(unlist(chunks))]
}

# A user's own learner may reach any attached package or global function, also through a string or
# as a method, where no reading of its code would find it.
shared_workspace <- function(learners) {
  if (!any(vapply(learners, inherits, NA, "ocppe_function"))) {
    return(list())
  }
  functions <- Filter(is.function, as.list(globalenv()))
  list(packages = rev(setdiff(.packages(), c("base", default_packages))),
       functions = lapply(functions, portable))
}

# Setting a plan loads future, so if it is not loaded there is none.
count_workers <- function() {
  if (isNamespaceLoaded("future")) future::nbrOfWorkers() else 1
}

worker_threads <- function(threads, workers, cores) {
  as.integer(max(1, min(threads, cores %/% workers)))
}

# One state of R's generator per task, far apart in its cycle.
random_streams <- function(seed, count) {
  first <- with_random_state(NULL, {
    set.seed(seed, "L'Ecuyer-CMRG", "Inversion", "Rejection")
    get(".Random.seed", globalenv())
  })
  step <- function(state, ...) parallel::nextRNGStream(state)
  Reduce(step, seq_len(count), first, accumulate = TRUE)[-1]
}

# Runs `code` from the generator's `state`, and leaves the user's generator as it was.
with_random_state <- function(state, code) {
  global <- globalenv()
  if (!exists(".Random.seed", global, inherits = FALSE)) {
    stats::runif(1)
  }
  saved <- global[[".Random.seed"]]
  on.exit(global[[".Random.seed"]] <- saved)
  global[[".Random.seed"]] <- state %||% saved
  code
}

draw_seed <- function() {
  as.double(sample.int(.Machine$integer.max, 1))
}
