# A recipe asks for a basis.

# A recipe asks for a basis. `argument` is the `basis` of ocppe() that stands for it, and `names`
# are the variables that this uses.
new_recipe <- function(kind, argument, ...) {
  structure(list(argument = argument, names = all.vars(argument), ...),
            class = c(paste0("ocppe_", kind, "_recipe"), "ocppe_recipe"))
}

# NULL asks for the default of the `method`.
as_recipe <- function(basis, method = "pooled") {
  if (is.null(basis)) {
    return(as_recipe(method_bases[[method]]))
  }
  if (inherits(basis, "ocppe_recipe")) {
    return(basis)
  }
  if (is_one_sided(basis)) {
    return(formula_recipe(basis))
  }
  names <- c("adaptive", names(basis_degrees))
  if (!is.atomic(basis) || !isTRUE(basis %in% names)) {
    bad_argument("basis", listing(c(quotes(names), "a one-sided formula"), last = "or"), basis)
  }
  if (basis == "adaptive") adaptive_recipe() else new_recipe("polynomial", as.character(basis))
}

adaptive_recipe <- function() {
  new_recipe("adaptive", "adaptive")
}

formula_recipe <- function(formula, contrasts = getOption("contrasts")) {
  formula <- with_named_columns(formula, NULL, environment(formula))
  new_recipe("formula", formula, contrasts = contrasts)
}

basis_degrees <- c(linear = 1, quadratic = 2, cubic = 3)

# Refuses the `settings` of `fit_settings()` that this kind of basis cannot use.
check_settings <- function(recipe, settings) {
  UseMethod("check_settings")
}

#' @export
check_settings.ocppe_recipe <- function(recipe, settings) {
  if (length(settings$learners) > 0) {
    abort("argument", "A `learner` needs `basis = \"adaptive\"`, which takes in its predictions.")
  }
  if (any(vapply(settings$nudges, is_change, NA))) {
    abort("basis", "change_to() needs `basis = \"adaptive\"`, the default, which fits the whole ",
          "distribution of the outcome.")
  }
  if (length(settings$control$steps) > 0) {
    abort("basis", "`steps` need `basis = \"adaptive\"`, the default. Other bases have none.")
  }
  if (!is.null(settings$control$knots)) {
    note("unused_knots", "`knots` belong to the adaptive basis, and other bases ignore them.")
  }
}

#' @export
check_settings.ocppe_adaptive_recipe <- function(recipe, settings) {
  if (!is.null(settings$control$bandwidth)) {
    note("unused_bandwidth", "The adaptive basis estimates no density, and ignores `bandwidth`.")
  }
}
