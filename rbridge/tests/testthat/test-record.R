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

slow_test_that("whole periods follow survfit, and a reading that matters is named", {
  skip_if_not(erlangsurv_available())
  set.seed(1)
  left <- stats::rgeom(20000, 0.1) + 1
  seen <- sample(12, 20000, TRUE)
  rows <- data.frame(time = pmin(left, seen), event = left <= seen)
  fit_with <- function(...) erlangsurv(Surv(time, event) ~ 1, rows, seed = 1, ...)
  expect_warning(fit <- fit_with(), "censored_at = .within")
  classical <- summary(survival::survfit(Surv(time, event) ~ 1, rows), times = 1:12)
  expect_true(all(abs(predict(fit, times = 1:12)$estimate - classical$surv) < 2 * classical$std.err))
  line <- erlangsurv:::ask("steps", saved = fit$saved)[[1]]$line
  expect_equal(unique(line$survival), c(1, classical$surv))
  expect_equal(unique(line$method), "Kaplan-Meier")
  within <- expect_no_warning(fit_with(censored_at = "within"))
  expect_equal(unique(erlangsurv:::ask("steps", saved = within$saved)[[1]]$line$method), "Life table")
})
