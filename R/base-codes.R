# Groups of rows, as codes that count from 1, and what is computed within them.

# In the order in which they first appear.
group_codes <- function(column, kept = NULL) {
  ids <- as.vector(unclass(exact_ids(column, kept)))
  # Small whole numbers need no hash table, which on a large panel takes a second in all.
  is_small <- is.integer(ids) && length(ids) > 1e4 &&
    isTRUE(min(ids) >= 1 && max(ids) <= length(ids))
  if (is_small) call_core(core_renumber, list(groups = ids)) else match(ids, unique(ids))
}

# Numbers the distinct combinations of some columns.
combination_ids <- function(columns) {
  Reduce(function(ids, codes) group_codes((ids - 1) * as.double(max(codes)) + codes),
         lapply(columns, group_codes))
}

group_sums <- function(values, groups) {
  call_core(core_group_sums, list(values = values, groups = groups))
}

# For each group, whether `values` are all the same in it.
is_constant_within <- function(values, groups) {
  call_core(core_constant_groups, list(values = as.double(values), groups = as.integer(groups)))
}

# Whether `values` has over `count` different ones. A few rows can show that it has, and spare a
# pass.
has_more_values <- function(values, count) {
  length(unique(values[thinned(length(values), 100 + 10 * count)])) > count ||
    length(unique(values)) > count
}
