library(testthat)
library(ocppe)

test_check("ocppe", filter = Sys.getenv("OCPPE_TEST_FILTER", "."))
