# For calls too brief to share among threads.
brief <- list(threads = 1L, simd = FALSE, progress = FALSE)

# Calls an entry point of the Rust core, and raises in R what it reports. An interrupt or a time
# limit must not jump across Rust's frames, so it is let in only while the core polls, caught there,
# and raised again once the core has stopped.
call_core <- function(entry, input, control = brief, stage = NULL) {
  force(input)
  bar <- progress_bar(stage, control)
  on.exit(bar$close())
  stopped <- NULL
  poll <- function(share) {
    stopped <<- tryCatch(allowInterrupts({
      bar$set(share)
      Sys.sleep(0)
    }), interrupt = identity, error = identity)
    is.null(stopped)
  }
  runtime <- list(threads = usable_threads(control), simd = control$simd, poll = poll)
  reply <- suspendInterrupts(entry(input, runtime))
  if (inherits(stopped, "interrupt")) {
    signalCondition(stopped)
    invokeRestart("abort")
  }
  if (!is.null(stopped)) {
    stop(stopped)
  }
  if (!is.null(reply$error)) {
    abort("core", "The computation failed: ", reply$error, ". ", core_remedy(reply$kind))
  }
  reply$value
}

# `kind` is that of the bridge's `Error`.
core_remedy <- function(kind) {
  switch(kind,
    too_many_ties = "Use coarser groups in `by`, or no `budget`.",
    threads = "Lower `threads` in ocppe_control().",
    "This is a fault in ocppe; please report it."
  )
}

is_time_limit <- function(error) {
  limits <- c("reached elapsed time limit", "reached CPU time limit",
              "reached session elapsed time limit", "reached session CPU time limit")
  conditionMessage(error) %in% gettext(limits, domain = "R")
}

usable_threads <- function(control) {
  checking <- function() !tolower(Sys.getenv("_R_CHECK_LIMIT_CORES_")) %in% c("", "false")
  if (control$threads > 2 && checking()) 2L else control$threads
}

# Nothing is shown, and cli is not even loaded, until a stage has run for a second.
progress_bar <- function(stage, control) {
  if (is.null(stage) || !control$progress) {
    return(list(set = function(share) NULL, close = function() NULL))
  }
  started <- Sys.time()
  owner <- environment()
  id <- NULL
  set <- function(share) {
    if (difftime(Sys.time(), started, units = "secs") >= 1) {
      id <<- id %||% cli::cli_progress_bar(stage, total = 100, .auto_close = FALSE, .envir = owner)
      cli::cli_progress_update(id = id, set = min(99, floor(100 * share)), force = TRUE)
    }
  }
  list(set = set, close = function() if (!is.null(id)) cli::cli_progress_done(id = id))
}

# From this many rows the garbage is worth its collections, which take about a twentieth of a fit.
many_rows <- 5e5

# R does not see what the core allocates, so it would keep its garbage through the largest stages.
make_room <- function(rows) {
  if (rows >= many_rows) gc(verbose = FALSE)
}
