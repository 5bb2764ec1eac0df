# A formula or function drags its whole environment into saveRDS() and to other processes. These
# give it an environment with just the objects that it names.

portable <- function(object, exclude = character(), depth = 0) {
  if (inherits(object, "formula")) {
    environment(object) <- portable_environment(object, environment(object), exclude, depth)
  } else if (is.function(object) && !is.primitive(object) && !isNamespace(environment(object))) {
    slim <- utils::removeSource(object)
    code <- as.call(c(quote(list), body(slim), Filter(is.language, formals(slim))))
    environment(slim) <- portable_environment(code, environment(slim), names(formals(slim)), depth)
    object <- slim
  }
  object
}

default_packages <- c("stats", "graphics", "grDevices", "utils", "methods", "datasets")

portable_environment <- function(code, source, exclude, depth) {
  source <- source %||% globalenv()
  # The depth stops functions that call each other; past it they keep their own environments.
  if (depth > 5) {
    return(source)
  }
  slim <- new.env(parent = topenv(source), size = 1L)
  wanted <- all.names(code, unique = TRUE)
  wanted <- wanted[!wanted %in% c(exclude, "...", "", "~", "|", "+", "(")]
  while (length(wanted) > 0 && !is_library_code(source)) {
    if (!environmentName(source) %in% paste0("package:", default_packages)) {
      copy_methods(wanted, source, slim, depth)
      for (name in wanted[vapply(wanted, exists, NA, envir = source, inherits = FALSE)]) {
        value <- tryCatch(get(name, source), error = function(error) NULL)
        if (is.function(value) || name %in% all.vars(code)) {
          assign(name, portable(value, depth = depth + 1), slim)
          wanted <- setdiff(wanted, name)
        }
      }
    }
    source <- parent.env(source)
  }
  slim
}

# The user's own methods of the `generics`, which the code does not name.
copy_methods <- function(generics, source, slim, depth) {
  names <- if (!startsWith(environmentName(source), "package:")) names(source)
  for (name in setdiff(names[grepl(".", names, fixed = TRUE)], names(slim))) {
    method <- if (any(startsWith(name, paste0(generics, ".")))) {
      tryCatch(get(name, source), error = function(error) NULL)
    }
    if (is.function(method)) assign(name, portable(method, depth = depth + 3), slim)
  }
}

is_library_code <- function(env) {
  isNamespace(env) || identical(env, baseenv()) || identical(env, emptyenv())
}

# do.call() puts whole objects into a call. Only what was typed is worth keeping.
portable_call <- function(call, name) {
  call[[1]] <- as.name(name)
  attr(call, "srcref") <- NULL
  names <- names(call) %||% character(length(call))
  for (j in seq_along(call)[-1]) {
    if (inherits(call[[j]], "formula")) {
      call[[j]] <- as.call(as.list(unclass(call[[j]])))
    } else if (!could_be_typed(call[[j]])) {
      call[[j]] <- as.name(paste0("<", if (nzchar(names[j])) names[j] else "value", ">"))
    }
  }
  call
}

could_be_typed <- function(value) {
  is.language(value) || is.null(value) || is.atomic(value) && length(value) <= 20
}

# A formula or function with the outside values that it names as they are now, so that one made in a
# loop keeps those of its turn. A name that does not exist yet is looked up as before.
frozen <- function(object) {
  if (!inherits(object, "formula") && typeof(object) != "closure") {
    return(object)
  }
  home <- environment(object) %||% globalenv()
  if (isNamespace(home)) {
    return(object)
  }
  environment(object) <- list2env(as.list(environment(portable(object)), all.names = TRUE),
                                  parent = home)
  object
}
