library(testthat)
library(crsimxval)

test_check("crsimxval")
