library(testthat)
library(ocppe)

test_check("ocppe")
