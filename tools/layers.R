# A file's prefix in R/ is its layer, and code may use only its own layer and those before it.

layers <- list(
  c("extendr", "base"), "request", "input", "sample", "outcome", "index", "treatment", "move",
  "basis", "plan", "procedure", c("score", "world"), "result", "test", c("fit", "migrate"), "table",
  "plot", "combine", "did", "measure", "sides", "groups", "quantiles", "predict", "policy",
  "sensitivity", "balance", "diagnose", "compare", "study", "ocppe"
)

# A row for each definition at the top of the `files`, with the names that it `uses`.
read_definitions <- function(files) {
  do.call(rbind, lapply(files, function(file) {
    lines <- Filter(function(line) inherits(line, "<-"), as.list(parse(file, keep.source = FALSE)))
    uses <- lapply(lines, function(line) codetools::findGlobals(as.function(list(line[[3]]))))
    list2DF(list(name = vapply(lines, function(line) as.character(line[[2]]), ""),
                 file = rep(basename(file), length(lines)), uses = uses))
  }))
}

# What is wrong with the layers of the `files`, as lines of text.
layer_faults <- function(files) {
  layer_of <- function(file) {
    rep(seq_along(layers), lengths(layers))[match(sub("[-.].*", "", file), unlist(layers))]
  }
  defined <- read_definitions(files)
  from <- rep(seq_len(nrow(defined)), lengths(defined$uses))
  to <- match(unlist(defined$uses), defined$name)
  upward <- which(layer_of(defined$file[to]) > layer_of(defined$file[from]))
  place <- function(j) sprintf("%s (%s)", defined$name[j], defined$file[j])
  c(
    sprintf("%s has a prefix that is no layer", basename(files)[is.na(layer_of(basename(files)))]),
    # All of R/ shares one namespace, where a second definition would replace the first unseen.
    sprintf("%s is defined twice", place(which(duplicated(defined$name)))),
    sprintf("%s uses %s, of a higher layer", place(from[upward]), place(to[upward]))
  )
}
