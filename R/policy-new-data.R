# New data for a rule. Its columns are matched by name, and brought to the types it was learned on.

new_feature_values <- function(features, newdata) {
  newdata <- as_data(newdata)
  absent <- setdiff(names(features$prototypes), names(newdata))
  if (length(absent) > 0) {
    abort("not_found", "`newdata` has no column ", listing(ticks(absent)), ", which the rule uses.")
  }
  columns <- data_columns(newdata, names(features$prototypes))
  columns <- Map(match_prototype, columns, features$prototypes, names(columns))
  feature_values(features, columns, NROW(columns[[1]]))
}

column_kind <- function(column) {
  kinds <- c(
    `a date` = inherits(column, "Date"), `a date and time` = inherits(column, "POSIXct"),
    `a duration` = inherits(column, "difftime"), text = is.character(column) || is.factor(column),
    logical = is.logical(column), numeric = is.numeric(column), `of another type` = TRUE
  )
  names(which(kinds))[1]
}

match_prototype <- function(column, prototype, name) {
  if (is.logical(column) && all(is.na(column))) {
    return(take_rows(prototype, rep(NA_integer_, length(column))))
  }
  if (is.factor(prototype)) {
    check_known_values(column, levels(prototype), name)
    return(factor(level_text(column), levels(prototype), ordered = is.ordered(prototype)))
  }
  converted <- convert_column(column, prototype)
  if (is.null(converted)) {
    abort("type", ticks(name), " is ", column_kind(column), " in `newdata`, but was ",
          column_kind(prototype), " in the fit. Convert it to the type that it had there.")
  }
  structure(converted, labels = value_labels(prototype))
}

# NULL where the conversion would be a guess.
convert_column <- function(column, prototype) {
  zone <- function(times) attr(times, "tzone")[1] %||% ""
  switch(paste(column_kind(column), "to", column_kind(prototype)),
    `a duration to a duration` = as.difftime(as.double(column, units(prototype)),
                                             units = units(prototype)),
    `a date and time to a date` = {
      # Times that were made from dates lie at midnight in UTC, in whatever zone they are shown.
      as.Date(column,
              tz = if (all(as.double(column) %% 86400 == 0, na.rm = TRUE)) "UTC" else zone(column))
    },
    `a date to a date and time` = as.POSIXct(format(column), tz = zone(prototype), format = "%F"),
    `a date and time to a date and time` = .POSIXct(as.double(column), zone(prototype)),
    `text to a date` = {
      dates <- as.Date(as.character(column), "%F")
      if (identical(format(dates), as.character(column))) dates
    },
    `text to text` = as.character(column),
    `logical to numeric` = as.double(column),
    `numeric to logical` = if (all(column %in% c(0, 1, NA))) column == 1,
    if (column_kind(column) == column_kind(prototype)) column
  )
}

check_known_values <- function(values, known, name) {
  unknown <- !is.na(values) & !level_text(values) %in% known
  if (any(unknown)) {
    abort("new_level", ticks(name), " has values that the fit never saw, in ",
          counted(sum(unknown), "row"), " of `newdata`: ", listing(quotes(unique(values[unknown]))),
          ". Recode them, or leave those rows out.")
  }
}
