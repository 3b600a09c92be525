library(testthat)
library(erlangsurv)

test_check("erlangsurv")
