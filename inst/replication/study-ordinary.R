# The table of designs: those of ocppe_simulate(), real smokers, and the harder ones.

ordinary_names <- c("dose", "births", "income", "kink", "dense", "bounded", "tails", "product",
                    "panel5", "panel2", "units", "heaped", "tangle")

simulated_case <- function(name) {
  draw <- function(n) ocppe::ocppe_simulate(name, n, ranges = four_ranges)
  example <- attributes(draw(20))
  is_panel <- !is.null(example$cluster)
  case <- new_case(draw, intervention = example$intervention, cluster = if (is_panel) ~g,
                   effects = if (is_panel) "g")
  c(case, list(truth = example$truth))
}

# `births` on real treatments and controls, where OCPPE_REAL_DATA has them.
smokers_case <- function() {
  path <- file.path(Sys.getenv("OCPPE_REAL_DATA"), "smokers2014.csv")
  if (file.exists(path)) {
    smokers <- utils::read.csv(path)
    list(smokers = new_case(function(n) {
      drawn <- ocppe:::births_outcome(list2DF(lapply(smokers, `[`, sample(nrow(smokers), n, TRUE))))
      data.frame(drawn[c("y", "d", "slope")], drawn$x)
    }))
  }
}

ordinary_cases <- function() {
  c(lapply(stats::setNames(nm = ordinary_names), simulated_case), smokers_case(), harder_cases())
}

# Ten products, of which a fit finds about one in 5,000 rows, and nearly all in 30,000.
faint_cases <- function() {
  list(faint = confounded_case(function(x) (rowSums(x)^2 - rowSums(x^2)) / 75, strength = 1))
}

study_size <- function(table, n, runs, seed, further = NULL) {
  stats::setNames(list(cover_cases(c(ordinary_cases(), further), runs, seed, n)), table)
}

# `runs` is named by version. Only the default absorbs fixed effects.
study_baselines <- function(runs, seed) {
  cases <- Filter(function(case) is.null(case$effects), ordinary_cases())
  tables <- lapply(names(runs), function(version) {
    changed <- lapply(cases, function(case) {
      replace(case, "arguments", list(c(case$arguments, versions[[version]])))
    })
    cbind(version, cover_cases(changed, runs[[version]], seed))
  })
  list(baselines = do.call(rbind, tables))
}
