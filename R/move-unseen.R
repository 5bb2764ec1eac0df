# What the overlap warning says, and whom it advises to ask about.

# A row `is_unseen` under any of the changes that are `lacking`.
describe_unseen <- function(lacking, is_unseen, sample) {
  any_of <- function(part) Reduce(`|`, lapply(lacking, part))
  total <- function(inside) sum(lacking[[1]]$weights[inside])
  either <- total(is_unseen)
  is_common <- function(test) {
    total(any_of(function(found) found$is_unseen & test(found$to))) > either / 10
  }
  name <- ticks(treatment_name(sample))
  values <- treatment_kind(sample)$values
  lacked <- if (is.null(values)) {
    now <- sample_treatment(sample)[judged_rows(sample)]
    ways <- c(is_common(function(to) to < now), is_common(function(to) to > now))
    paste0(name, " as ", paste(c("low", "high")[ways], collapse = " or as "), " as it gives them")
  } else {
    is_lacked <- vapply(values, function(value) is_common(function(to) to == value), NA)
    paste(name, "=", listing(level_codes(sample)[is_lacked], last = "or"))
  }
  is_outside <- total(any_of(function(found) found$outside)) > either / 2
  paste0("For ", percent(either / total(TRUE)), " of the rows",
         if (!is.null(sample[["among"]])) " asked about", ", the data hold ",
         if (is_outside) "nobody with " else "hardly anyone with like controls and ", lacked,
         ". There, the effect of ", listing(quotes(unique(entries_of(lacking, "label")))),
         " is extrapolated, and its intervals can miss.")
}

# The levels of a treatment, as they are typed.
level_codes <- function(sample) {
  values <- treatment_column(sample)[match(treatment_kind(sample)$values, sample_treatment(sample))]
  vapply(as.vector(values), function(x) if (is.numeric(x)) typed_number(x) else deparse1(x), "")
}

# The first group of people for whom none of the changes that were `found` leaves the data.
overlap_advice <- function(found, is_unseen, sample) {
  if (is_offer(sample)) {
    return("Fit the people among whom the instrument takes both values, with `subset`.")
  }
  rows <- judged_rows(sample)
  columns <- lapply(sample_columns(sample), take_rows, rows)
  is_seen <- function(code) {
    kept <- eval(str2lang(code), columns, baseenv())
    is_moved <- vapply(found, function(each) sum(each$moved & kept) >= fewest_rows, NA)
    any(is_moved) && !any(vapply(found, is_much_unseen, NA, kept))
  }
  condition <- Find(is_seen, c(side_conditions(sample), cut_conditions(is_unseen, rows, sample)))
  if (is.null(condition)) {
    return(paste0("Ask about treatments that people like them have",
                  if (is.null(treatment_kind(sample)$values)) {
                    paste(";", ticks(treatment_name(sample)), "runs from",
                          do.call(describe_span, as.list(range(sample_treatment(sample)))))
                  }, "."))
  }
  asked <- if (!is.null(sample[["among"]])) paste0("(", sample$among$words, ") & ")
  paste0("The data can tell its effect on others: ask with `among = ", asked, condition, "`.")
}

# As code, the sides of a treatment that is a plain column.
side_conditions <- function(sample) {
  kind <- treatment_kind(sample)
  if (!is.name(sample$treatments[[1]]) || is.null(kind$none %||% kind$values)) {
    return(NULL)
  }
  if (is.null(kind$values)) {
    return(paste(treatment_code(sample), "!=", typed_number(span_values(kind$none))))
  }
  paste(treatment_code(sample), "==", rev(level_codes(sample)))
}

# As code, ever smaller parts of the plain numeric column that best tells which `rows` are unseen:
# one side of the others, or their middle.
cut_conditions <- function(is_unseen, rows, sample) {
  names <- intersect(c(unlist(sample$control_terms), treatment_name(sample)),
                     unlist(variable_sources(sample)))
  columns <- Filter(function(x) is.numeric(x) && is.null(dim(x)), sample$model[names])
  ranks <- lapply(columns, function(x) rank(x[rows]) - (length(rows) + 1) / 2)
  link <- function(x) abs(suppressWarnings(stats::cor(x, is_unseen)))
  name <- names(which.max(vapply(ranks, function(x) max(link(x), link(abs(x))), 0)))
  if (length(name) == 0) {
    return(NULL)
  }
  at <- function(levels) {
    vapply(signif(stats::quantile(columns[[name]][rows][!is_unseen], levels, names = FALSE), 3),
           typed_number, "")
  }
  code <- as_code(name)
  shares <- c(0.9, 0.7, 0.5, 0.3, 0.1)
  c(rbind(paste(code, "<=", at(shares)), paste(code, ">=", at(1 - shares)),
          paste(code, ">=", at(0.5 - shares / 2), "&", code, "<=", at(0.5 + shares / 2))))
}
