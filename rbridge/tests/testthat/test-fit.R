test_that("R and Python give identical numbers for the same seed", {
  need_python()
  fit <- erlangsurv(Surv(time, event) ~ 1, liver, seed = 3)
  expect_true(glance(fit)$converged)
  expect_identical(
    predict(fit, type = "hazard", times = c(6, 24))$upper,
    from_python("es.fit(es.datasets.load_liver(), seed=3).hazard([6, 24])['upper']")
  )
})

test_that("set.seed makes a fit repeatable", {
  need_python()
  median_with <- function(seed) quantile(withr::with_seed(seed, erlangsurv(Surv(time, event) ~ 1, gastric)))
  expect_identical(median_with(1), median_with(1))
  expect_false(identical(median_with(1), median_with(2)))
})

test_that("lung's 1/2 status and missing values are read as survival reads them", {
  fit <- quick(Surv(time, status) ~ factor(ph.ecog > 0), survival::lung)
  km <- survival::survfit(Surv(time, status) ~ factor(ph.ecog > 0), survival::lung)
  table <- summary(fit)
  expect_equal(table$estimate[table$quantity == "events"], unname(summary(km)$table[, "events"]))
  expect_equal(nobs(fit), 227)
  expect_output(print(fit), "1 observation deleted")
  at <- summary(km, times = c(200, 400))
  expect_lt(max(abs(predict(fit, times = c(200, 400))$estimate - at$surv) / at$std.err), 2)
})

test_that("a tibble, a logical status with an NA, subset and weights equal their plain forms", {
  plain <- quick(Surv(time, event) ~ 1, gastric[-1, ])
  flawed <- transform(gastric, event = replace(event == 1, 1, NA))
  expect_same_fit(quick(Surv(time, event) ~ 1, tibble::as_tibble(flawed)), plain)
  expect_same_fit(quick(Surv(time, event) ~ 1, gastric, subset = time != 17), plain)
  expect_same_fit(quick(Surv(time, event) ~ 1, gastric, weights = as.numeric(time != 17)), plain)
  expect_same_fit(
    quick(Surv(time, event) ~ 1, gastric, weights = rep(2, 90)), quick(Surv(time, event) ~ 1, rbind(gastric, gastric))
  )
  expect_error(quick(Surv(time, event) ~ 1, flawed, na.action = na.pass), "row 1", class = "erlangsurv_data_error")
})

test_that("a difftime keeps its unit", {
  weeks <- transform(gastric, time = as.difftime(time, units = "weeks"))
  fit <- quick(Surv(time, event) ~ 1, weeks)
  expect_same_fit(fit, quick(Surv(time, event) ~ 1, gastric))
  expect_output(print(fit), "in weeks")
  expect_equal(predict(fit, times = as.difftime(700, units = "days"))$time, 100)
})

test_that("labels and their order survive, and one time gives one row for each group", {
  labels <- c("\u00e9tude \u4e2d", "unused", "NA")
  data <- transform(gastric, arm = factor(labels[c(1, 3)][as.integer(group)], labels))
  table <- predict(quick(Surv(time, event) ~ arm, data), times = 300)
  expect_identical(table$group, factor(labels[-2], labels[-2]))
  expect_identical(class(table), "data.frame")
  expect_equal(table$estimate, predict(quick(Surv(time, event) ~ group, gastric), times = 300)$estimate)
})

test_that("every type of Surv maps onto the same bounds", {
  right <- quick(Surv(time, event) ~ 1, gastric)
  expect_same_fit(quick(Surv(0 * time, time, event) ~ 1, gastric), right)
  expect_same_fit(quick(Surv(time, ifelse(event == 1, time, NA), type = "interval2") ~ 1, gastric), right)
  expect_same_fit(
    quick(Surv(time, event, type = "left") ~ 1, gastric),
    quick(Surv(ifelse(event == 1, time, NA), time, type = "interval2") ~ 1, gastric)
  )
  expect_same_fit(
    instant(Surv(time / 2, time, event) ~ 1, gastric), instant(Surv(time, event) ~ 1, gastric, entry = time / 2)
  )
})

test_that("channing and bcdeter agree with survfit", {
  need_python()
  utils::data(list = c("channing", "bcdeter"), package = "KMsurv", envir = environment())
  rows <- channing[channing$age > channing$ageentry, ]
  times <- c(900, 960, 1020, 1080)
  km <- summary(survival::survfit(Surv(ageentry, age, death) ~ 1, rows, start.time = 816), times = times)
  expect_warning(fit <- erlangsurv(Surv(ageentry, age, death) ~ 1, rows, seed = 1), "with given = [0-9]")
  expect_lt(max(abs(predict(fit, times = times, given = 816)$estimate - km$surv) / km$std.err), 2)
  km <- summary(survival::survfit(Surv(ageentry, age, death) ~ 1, rows), times = times)
  expect_lt(max(abs(predict(fit, times = times)$estimate - km$surv) / km$std.err), 2)
  response <- Surv(lower, upper, type = "interval2") ~ factor(treat)
  turnbull <- summary(survival::survfit(response, bcdeter), times = c(12, 24, 36))
  ours <- predict(erlangsurv(response, bcdeter, seed = 1), times = c(12, 24, 36))
  expect_lt(max(abs(ours$estimate - turnbull$surv) / pmax(turnbull$std.err, ours$sd)), 2)
})

test_that("the prior reaches Python, by group", {
  prior <- erlang_prior(
    theta = list(Chemotherapy = c(4000, 0.05), "Chemotherapy+Radiation" = c(4000, 0.025)),
    sigma = matrix(c(3, 1, 1, 3), 2)
  )
  table <- erlang_diagnostics(quick(Surv(time, event) ~ group, gastric, prior = prior))
  expect_equal(table$mean[table$quantity == "theta"], c(200, 100), tolerance = 0.02)
})

test_that("errors and warnings are R conditions without a traceback", {
  need_python()
  problem <- expect_error(quick(Surv(time - 20, event) ~ 1, gastric), "negative", class = "erlangsurv_data_error")
  expect_false(grepl("Traceback|\\.py", conditionMessage(problem)))
  expect_error(erlangsurv(Surv(time, event) ~ 1, gastric, chans = 2), "Did you mean 'chains'")
  expect_error(erlangsurv(Surv(time, evnt) ~ 1, gastric), "Did you mean 'event'")
  expect_error(erlangsurv(time ~ 1, gastric), "must be a Surv")
  expect_error(erlangsurv(Surv(Sys.Date() + time, event) ~ 1, gastric), "subtract")
  expect_warning(quick(Surv(time, 0 * event) ~ 1, gastric), class = "erlangsurv_data_warning")
  expect_warning(
    erlangsurv(Surv(time, event) ~ 1, gastric, iterations = 100, seed = 1), class = "erlangsurv_convergence_warning"
  )
})
