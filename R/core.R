# Calls an entry point of the Rust core, and raises in R what it reports.
call_core <- function(entry, input, control, stage = NULL) {
  bar <- if (!is.null(stage) && control$progress) progress_bar(stage)
  on.exit(if (!is.null(bar)) bar$close())
  input$runtime <- list(threads = usable_threads(control), simd = control$simd, progress = bar$set)
  reply <- entry(input)
  if (isTRUE(reply$interrupted)) {
    signalCondition(structure(list(), class = c("interrupt", "condition")))
    invokeRestart("abort")
  }
  if (!is.null(reply$error)) {
    abort("core", "The computation failed: ", reply$error)
  }
  reply$value
}

usable_threads <- function(control) {
  checking <- function() !tolower(Sys.getenv("_R_CHECK_LIMIT_CORES_")) %in% c("", "false")
  if (control$threads > 2 && checking()) 2L else control$threads
}

# Nothing is shown, and cli is not even loaded, until a stage has run for a second.
progress_bar <- function(stage) {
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
