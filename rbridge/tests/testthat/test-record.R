test_that("rows that R left out are in the print and the saved file", {
  skip_if_not(erlangsurv_available())
  lung <- transform(survival::lung, n = c(1, 0, rep(1, 226)))
  fit <- suppressWarnings(
    erlangreg(Surv(time, status) ~ wt.loss, lung, n, age > 45, iterations = 50, chains = 2, seed = 1)
  )
  dropped <- paste("Warning: Dropped", sum(is.na(lung$wt.loss) & lung$age > 45 & lung$n > 0), "rows")
  file <- tempfile()
  write_erlangsurv(fit, file)
  for (each in list(fit, read_erlangsurv(file))) {
    expect_output(print(each), dropped)
    expect_output(print(each), paste("The subset leaves out", sum(lung$age <= 45), "rows"))
    expect_output(print(each), "weight of 0: row 2[.]")
  }
})
