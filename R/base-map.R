# A sparse linear map from some columns to `count` statistics. Entry j adds `slopes[j]` times the
# column `from[j]` to the statistic `to[j]`. Contrasts, the delta method and joins are all such
# maps.

new_map <- function(to, from, slopes = 1, count = max(to)) {
  list(count = as.integer(count), to = as.integer(to), from = as.integer(from),
       slopes = rep_len(as.double(slopes), length(to)))
}

identity_map <- function(count) {
  new_map(seq_len(count), seq_len(count))
}

# The map whose `slopes` are a matrix with a row per statistic, and a column for each of `from`.
dense_map <- function(slopes, from = seq_len(ncol(slopes))) {
  used <- which(slopes != 0)
  new_map(row(slopes)[used], from[col(slopes)[used]], slopes[used], nrow(slopes))
}

entries_of <- function(maps, field) {
  unlist(lapply(maps, `[[`, field), use.names = FALSE)
}

# The sum of maps to the same statistics.
added_maps <- function(maps) {
  new_map(entries_of(maps, "to"), entries_of(maps, "from"), entries_of(maps, "slopes"),
          maps[[1]]$count)
}

# The statistics of one map after another. The columns of each come after its `offset`.
stacked_maps <- function(maps, offsets = 0) {
  counts <- entries_of(maps, "count")
  added_maps(Map(function(map, before, offset) {
    new_map(before + map$to, offset + map$from, map$slopes, sum(counts))
  }, maps, cumsum(counts) - counts, offsets))
}

# `outer` takes the statistics of `inner` as its columns.
composed_map <- function(outer, inner) {
  entries <- split(seq_along(inner$to), factor(inner$to, seq_len(inner$count)))[outer$from]
  first <- unlist(entries, use.names = FALSE)
  second <- rep(seq_along(outer$to), lengths(entries))
  new_map(outer$to[second], inner$from[first], outer$slopes[second] * inner$slopes[first],
          outer$count)
}

# The entries that read one of `columns`, which are then counted from 1.
map_within <- function(map, columns) {
  from <- match(map$from, columns)
  used <- !is.na(from)
  new_map(map$to[used], from[used], map$slopes[used], map$count)
}

# A matrix with a column for each statistic.
map_columns <- function(map, matrix) {
  mapped <- matrix(0, nrow(matrix), map$count)
  # Entries go in turns, each of which has at most one for a statistic.
  turns <- integer(length(map$to))
  turns[order(map$to)] <- sequence(tabulate(map$to, map$count))
  for (j in split(seq_along(turns), turns)) {
    mapped[, map$to[j]] <- mapped[, map$to[j]] +
      matrix[, map$from[j]] * rep(map$slopes[j], each = nrow(matrix))
  }
  mapped
}

map_values <- function(map, values) {
  drop(map_columns(map, rbind(values)))
}

map_covariance <- function(map, covariance) {
  map_columns(map, t(map_columns(map, covariance)))
}

# The diagonal of that, without the rest of it.
map_variances <- function(map, covariance) {
  entries <- split(seq_along(map$to), factor(map$to, seq_len(map$count)))
  vapply(entries, function(j) {
    sum(covariance[map$from[j], map$from[j]] * tcrossprod(map$slopes[j]))
  }, 0, USE.NAMES = FALSE)
}
