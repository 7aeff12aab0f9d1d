library(covey)

testthat::test_check("covey")
