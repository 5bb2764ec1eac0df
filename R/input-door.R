# The door by which data enters. A column is copied, since data.table changes columns in place, and
# comes out as a plain vector or matrix, a factor, a date, a time or a duration. It may have two
# attributes: value `labels`, and the `exact` digits of long ids.

as_data <- function(data) {
  if (is.matrix(data)) {
    data <- as.data.frame(data)
  }
  if (inherits(data, c("mids", "imputationList", "svyimputationList"))) {
    abort("data", "`data` holds several imputed data sets. Fit each and pool the fits, as in ",
          "ocppe_pool(with(imputed, ocppe(y ~ d | x))).")
  }
  if (inherits(data, "xdesign")) {
    abort("data", "`data` is a crossed design from xdesign(), which ocppe cannot read. Give its ",
          "data frame, with its two ways as in `cluster = a + b`, and its `weights`.")
  }
  if (!is.null(data) && !is.list(data)) {
    bad_argument("data", "a data frame", data)
  }
  data
}

# The columns of `data` among `names`, as they are there. No other column is touched.
given_columns <- function(data, names) {
  names <- names[names %in% names(data)]
  if (sum(names(data) %in% names) > length(names)) {
    repeated <- names[names %in% names(data)[duplicated(names(data))]]
    abort("data", "The data has more than one column named ", listing(ticks(repeated)),
          ". Give them different names.")
  }
  # Only `[[` gives a column of plm's panels its index.
  if (inherits(data, "pdata.frame")) lapply(stats::setNames(nm = names), function(j) data[[j]]) else
    as.list(data)[names]
}

data_columns <- function(data, names) {
  plain_columns(given_columns(data, names))
}

plain_columns <- function(columns) {
  Map(plain_column, columns, names(columns))
}

kept_attributes <- list(factor = "levels", Date = NULL, POSIXct = "tzone", difftime = "units")

plain_column <- function(column, name) {
  if (inherits(column, "integer64")) {
    need_package("bit64", paste("The integer64 column", ticks(name)))
    return(plain_integer64(column))
  }
  if (inherits(column, "POSIXlt")) column <- as.POSIXct(column)
  if (!is.atomic(column) || is.null(column)) {
    return(column)
  }
  if (is_labelled(column)) plain_labelled(column) else plain_vector(column)
}

plain_vector <- function(column) {
  if (is.null(attributes(column))) {
    return(own_copy(column))
  }
  kind <- intersect(class(column), names(kept_attributes))
  kept <- c("dim", "dimnames", "exact", unlist(kept_attributes[kind]),
            if (!is.object(column)) "labels")
  class <- intersect(class(column), c("ordered", "POSIXt", kind))
  # The numbers inside an S4 object, such as one of lubridate's periods, may be only a part of it.
  values <- if (isS4(column) && is.numeric(column)) as.double(column) else column
  own_copy(values, c(attributes(column)[names(attributes(column)) %in% kept],
                     if (length(kind) > 0) list(class = class)))
}

own_copy <- function(values, kept = attributes(values)) {
  copy <- c(unclass(values), use.names = FALSE)
  attributes(copy) <- kept
  copy
}

# A list's vectors are copied too, and its tables become plain ones.
deep_copy <- function(part) {
  if (is.atomic(part) && !is.null(part)) {
    return(own_copy(part))
  }
  if (!is.list(part)) {
    return(part)
  }
  kept <- attributes(part)[!names(attributes(part)) %in% c("terms", ".internal.selfref")]
  if (is.data.frame(part)) kept$class <- "data.frame"
  `attributes<-`(lapply(unclass(part), deep_copy), kept)
}

# A formula may count on a class that the door takes off, as a lag within a panel does.
has_own_class <- function(column) {
  is.atomic(column) && !is_labelled(column) && !inherits(column, "integer64") &&
    !all(oldClass(column) %in% c(names(kept_attributes), "ordered", "POSIXt", "AsIs"))
}

# As `evaluate()`, but first with the `classed` columns as they were given.
evaluate_given <- function(code, columns, classed, env, ...) {
  classed <- classed[names(classed) %in% all.vars(code)]
  value <- if (length(classed) > 0) {
    tryCatch(evaluate(code, replace(columns, names(classed), classed), env, ...),
             ocppe_error_evaluation = function(error) NULL)
  }
  value %||% evaluate(code, columns, env, ...)
}
