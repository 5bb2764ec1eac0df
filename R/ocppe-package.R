#' @keywords internal
#' @aliases ocppe-package NULL
#' @useDynLib ocppe, .registration = TRUE
#' @importFrom stats coef confint df.residual formula nobs predict update vcov weights
"_PACKAGE"

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance
