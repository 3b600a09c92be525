regression <- short_run(quote(erlangreg), list(iterations = 20, chains = 1, power = 1, scales = 1, seed = 1))
gappy <- transform(lung, ecog = factor(pmin(ph.ecog, 2)), time = replace(time, 2, NA))
gappy$ecog[1:20] <- NA

by_hand <- function(rows) {
  middle <- quantile(gappy$meal.cal[-2], 0.5, na.rm = TRUE, type = 1)
  rows$gap <- is.na(rows$meal.cal)
  rows$meal.cal[rows$gap] <- middle
  rows$ecog <- factor(ifelse(is.na(rows$ecog), "none", as.character(rows$ecog)), c(0:2, "none"))
  rows
}

test_that("indicators give the fit with the gaps filled and flagged by hand", {
  for (term in c("meal.cal", "log(meal.cal)")) {
    formula <- stats::reformulate(c(term, "ecog", "factor(sex)"), quote(Surv(time, status)))
    fit <- regression(formula, gappy, missing = "indicator")
    filled <- regression(update(formula, ~ . + gap), by_hand(gappy))
    expected <- predict(filled, by_hand(gappy[15:25, ]), times = 300)$estimate
    expect_equal(nobs(fit), 227)
    expect_equal(unname(coef(fit)), unname(coef(filled)), tolerance = 1e-5)
    for (each in list(fit, read_erlangsurv(write_erlangsurv(fit, withr::local_tempfile())))) {
      expect_equal(predict(each, gappy[15:25, ], times = 300)$estimate, expected, tolerance = 1e-5)
    }
  }
  expect_match(fit$text, "not for\\s+inference")
  expect_match(paste(capture.output(summary(fit)), collapse = " "), "not\\s+for\\s+inference")
})

test_that("a level that was never seen is an average over the known ones", {
  data <- transform(gappy, site = factor(ifelse(inst %in% 1:6, "a", "b")))
  fit <- regression(Surv(time, status) ~ splines::ns(wt.loss, 2) + site + factor(sex), data, missing = "indicator")
  rows <- data.frame(wt.loss = NA, site = c("a", "b", "new"), sex = 1)
  expect_warning(found <- predict(fit, rows, times = 300)$estimate, "not seen in row 3")
  # An average is interpolated between times, and a single subject's curve is exact.
  expect_lt(abs(found[3] - sum(found[1:2] * proportions(table(data$site[-2])))), 1e-4)
  expect_warning(predict(fit, transform(rows[1, ], sex = 3), times = 300), "'sex' has a level")
  expect_equal(sum(grepl("missing", names(coef(fit)))), 1)
})

test_that("missing also stands for na.action", {
  expect_refused(regression(Surv(time, status) ~ ecog, gappy, missing = "error"), "Values are missing")
  expect_refused(regression(Surv(time, status) ~ ecog, gappy, missing = "impute"), "missing must be")
  expect_equal(instant(Surv(time, status) ~ ecog, gappy, missing = "indicator")$levels, c(0:2, "(missing)"))
})
