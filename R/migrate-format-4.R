# Objects saved in formats 4 to 6. The fields that they lack are read as NULL.

from_4 <- function(old) {
  replace(old, "format", fit_format)
}

# Up to this format, the remark on a whole change did not say that its ranges hold other people.
with_present_remarks <- function(object) {
  remark <- object$estimates$about$remark
  is_old <- startsWith(as.character(remark), "After a whole change, a range is the same quantiles")
  if (any(is_old)) object$estimates$about$remark[is_old] <- change_remarks[["shift"]]
  object
}
