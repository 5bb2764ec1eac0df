# Prints Tables B.1 to B.3 from the stored results, beside the published figures.
# From the package's root: Rscript inst/replication/tables-b.R

ours <- utils::read.csv("inst/replication/results/appendix.csv")
published <- cbind(utils::read.csv("inst/replication/published.csv"), version = "published")
measures <- c("bias_ratio", "sd", "mse", "coverage")
keys <- c("r2_d", "r2_y", "term", "estimator")
all <- rbind(ours[c(keys, "version", measures)], published)
versions <- c("published", "paper", "default")
options(width = 120)

for (r2_d in unique(all$r2_d)) {
  for (estimator in c("debiased", "plugin")) {
    rows <- all[all$r2_d == r2_d & all$estimator == estimator, ]
    rows <- rows[order(rows$r2_y, rows$term), ]
    table <- rows[rows$version == "default", c("r2_y", "term")]
    for (measure in measures) {
      columns <- lapply(
        versions, function(version) sprintf("%6.3f", rows[rows$version == version, measure])
      )
      table[[measure]] <- do.call(paste, columns)
    }
    cat("\nTable B.", match(r2_d, unique(all$r2_d)), ": R2 of the treatment ", r2_d, ", ",
        estimator, " estimator. In each group: ", toString(versions), ".\n", sep = "")
    print(table, row.names = FALSE)
  }
}
