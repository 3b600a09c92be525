smooth <- short_run(quote(erlangreg), list(iterations = 50, chains = 1, seed = 1))
lung <- transform(survival::lung[c("time", "status", "age", "sex", "meal.cal")], sex = factor(sex, 1:2, c("m", "f")))
patients <- data.frame(age = c(55, 70, NA), sex = c("m", "f", "f"), meal.cal = c(500, 1200, 900))

test_that("a pooled fit predicts the mean of its imputations' predictions", {
  skip_if_not_installed("mice")
  imputed <- mice::mice(lung, m = 3, maxit = 1, seed = 1, printFlag = FALSE)
  fits <- with(imputed, smooth(Surv(time, status) ~ log(age) + sex + splines::ns(meal.cal, 2)))
  pooled <- erlang_pool(fits)
  risk <- function(fit) predict(fit, patients, times = 365)$estimate
  expect_equal(risk(pooled), rowMeans(sapply(fits$analyses, risk)))
  expect_identical(coef(erlang_pool(fits$analyses)), coef(pooled))
  expect_output(print(pooled), "3 imputations")
  expect_equal(risk(read_erlangsurv(write_erlangsurv(pooled, tempfile(), rows = FALSE))), risk(pooled))

  skip_if_not_installed("posterior")
  draws <- function(fit) as.vector(posterior::as_draws(fit)[, , "sexf"])
  expect_equal(draws(pooled), unlist(lapply(fits$analyses, draws)))

  expect_error(erlang_pool(list(fits$analyses[[1]], smooth(Surv(time, status) ~ age, lung))), "their model")
  expect_error(erlang_pool(with(imputed, smooth(Surv(time, status) ~ scale(meal.cal)))), "fixed numbers")
  expect_error(erlang_pool(pooled), "a list of fits")
})

test_that("a prior is named by its variable or its coefficient, and draws as in coef()", {
  skip_if_not_installed("posterior")
  priors <- list(age = c(0.5, 0.001), sexf = c(-1, 0.001))
  fit <- smooth(Surv(time, status) ~ I(age / 10) + sex, lung, effect_prior = priors)
  expect_equal(unname(coef(fit)), c(0.5, -1), tolerance = 0.002)
  expect_output(print(fit), "effect_prior")
  draws <- unclass(posterior::as_draws(fit))
  expect_equal(apply(draws[, , names(coef(fit))], 2, stats::median), coef(fit))
  expect_equal(draws[, , "hazard_ratio[sexf]"], exp(draws[, , "sexf"]))
})

test_that("a fit without its rows prints and predicts alike, and says what needs them", {
  fit <- smooth(Surv(time, status) ~ splines::ns(age, 2) + sex + atan(meal.cal / 1000), lung)
  path <- write_erlangsurv(fit, tempfile(), rows = FALSE)
  bare <- read_erlangsurv(path)
  rows <- cbind(patients, "atan(meal.cal/1000)" = atan(patients$meal.cal / 1000))
  expect_equal(predict(bare, rows, times = 365)$estimate, predict(fit, patients, times = 365)$estimate)
  expect_equal(coef(bare), coef(fit))
  expect_equal(nobs(bare), nobs(fit))
  expect_output(print(bare), "without its rows")
  manifest <- readLines(utils::unzip(path, "erlangsurv.json", exdir = tempfile()), warn = FALSE)
  expect_false(any(grepl("\"table\"", manifest)))
  expect_error(residuals(bare), "needs the fitted rows", class = "erlangsurv_data_error")
  expect_error(predict(bare, times = 365), "needs the fitted rows")
})
