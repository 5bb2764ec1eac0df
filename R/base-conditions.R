# Messages are pasted, never used as templates, so that users' names stay text.

new_condition <- function(kind, type, ..., call = NULL) {
  classes <- c(paste0("ocppe_", type, "_", kind), paste0("ocppe_", type), type, "condition")
  structure(list(message = with_plain_numbers(paste0(...)), call = call), class = classes)
}

abort <- function(kind, ...) {
  stop(new_condition(kind, "error", ..., call = users_call(sys.nframe())))
}

# The call of this package that led to the frame `at`, as the user typed it. Following the callers
# passes over a function whose argument is being evaluated, as in ocppe_table(ocppe(...)).
users_call <- function(at) {
  parents <- sys.parents()
  callers <- at
  while (parents[callers[1]] %in% seq_len(callers[1] - 1)) {
    callers <- c(parents[callers[1]], callers)
  }
  # A condition's handler has no callers, and is then placed by the stack.
  for (frame in c(callers, seq_len(at))) {
    name <- entry_name(frame)
    if (!is.null(name)) {
      return(portable_call(sys.call(frame), name))
    }
  }
}

# The name by which users call the function of a frame, or NULL if it is none of the package's.
entry_name <- function(frame) {
  namespace <- topenv()
  running <- sys.function(frame)
  if (!identical(environment(running), namespace)) {
    return(NULL)
  }
  generic <- sys.frame(frame)[[".Generic"]]
  if (!is.null(generic) && !exists(generic, namespace, inherits = FALSE)) {
    return(generic)
  }
  Find(function(name) identical(namespace[[name]], running), getNamespaceExports(namespace))
}

warn <- function(kind, ...) {
  warning(new_condition(kind, "warning", ...))
}

note <- function(kind, ...) {
  message(new_condition(kind, "message", ..., "\n"))
}

# The value of `code`, with the package's warnings and notes that it raised on the way.
record_conditions <- function(code) {
  raised <- list()
  keep <- function(condition) raised[[length(raised) + 1]] <<- condition
  value <- withCallingHandlers(code, ocppe_warning = keep, ocppe_message = keep)
  notes <- as_frame(list(
    class = vapply(raised, function(condition) class(condition)[1], ""),
    message = vapply(raised, function(condition) trimws(conditionMessage(condition)), "")
  ))
  list(value = value, notes = notes)
}

# For a refit on a fit's own data, whose warnings and notes the user has seen.
quietly <- function(code) {
  suppressMessages(suppressWarnings(code, "ocppe_warning"), "ocppe_message")
}

ticks <- function(names) {
  paste0("`", names, "`")
}

# A variable's name as it must be typed. That of a computed variable is code already.
as_code <- function(name) {
  code <- tryCatch(str2lang(name), error = function(error) NULL)
  is_computed <- is.call(code) && identical(deparse1(code), name) && grepl("[ (]", name)
  if (is_computed) name else deparse1(as.name(name), backtick = TRUE)
}

quotes <- function(values) {
  encodeString(as.character(values), quote = "\"")
}

listing <- function(items, most = 6, last = "and") {
  if (length(items) > most) {
    items <- c(items[seq_len(most - 1)], paste(big(length(items) - most + 1), "more"))
  }
  if (length(items) < 2) {
    return(paste(items, collapse = ""))
  }
  paste(paste(items[-length(items)], collapse = ", "), last, items[length(items)])
}

# Lets through only the first of each warning or note that several fits share.
once_each <- function(code) {
  seen <- character()
  first_only <- function(restart) {
    function(condition) {
      if (conditionMessage(condition) %in% seen) invokeRestart(restart)
      seen <<- c(seen, conditionMessage(condition))
    }
  }
  withCallingHandlers(code, ocppe_warning = first_only("muffleWarning"),
                      ocppe_message = first_only("muffleMessage"))
}

# With the fewest digits that R reads back as the same number.
typed_number <- function(value) {
  Find(function(text) as.double(text) == value, sprintf("%.*g", 15:17, value))
}

shortened <- function(lines, most) {
  if (length(lines) <= most) {
    return(lines)
  }
  c(lines[seq_len(most - 1)], paste("and", big(length(lines) - most + 1), "more"))
}
