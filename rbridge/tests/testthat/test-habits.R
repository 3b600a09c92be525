trial <- transform(survival::veteran, trt = trt - 1, old = age > 65)

test_that("predict gives NA for incomplete rows, and takes newdata for groups", {
  fit <- instant(Surv(time, status) ~ ph.ecog + factor(sex), lung)
  table <- predict(fit, lung[13:15, ], times = c(100, 200))
  expect_equal(is.na(table$estimate), rep(c(FALSE, TRUE, FALSE), each = 2))
  expect_equal(table$time, rep(c(100, 200), 3))
  expect_equal(table$estimate[5:6], predict(fit, lung[15, ], times = c(100, 200))$estimate)
  expect_true(is.na(median(fit, newdata = data.frame(ph.ecog = NA, sex = 1))$estimate))
  expect_refused(predict(fit, data.frame(ph.ecog = "bad", sex = 1)), "must be a number")
  groups <- instant(Surv(time, status) ~ I(age > 65), trial)
  expect_equal(
    predict(groups, data.frame(age = c(80, NA, 40)), times = 50)$estimate,
    predict(groups, times = 50)$estimate[c(2, NA, 1)]
  )
})

test_that("logical labels are R's", {
  fit <- instant(Surv(time, status) ~ old, trial)
  table <- predict(fit, type = "rmst", times = 100)
  expect_equal(survival_contrast(fit, "rmst", 100, TRUE, FALSE)$estimate, diff(table$estimate))
  expect_equal(levels(table$group), c("FALSE", "TRUE"))
  expect_no_python(c(capture.output(fit), capture.output(proportional_hazards(fit))))
  expect_no_python(capture.output(instant(Surv(time, status == 1) ~ old + factor(trt) + I(age^2), trial)))
})

test_that("by and group give each arm's curve, averaged over everyone", {
  fit <- instant(Surv(time, status) ~ trt + karno, trial)
  arms <- predict(fit, times = 100, by = "trt")
  expect_equal(arms$trt, 0:1)
  expect_equal(arms$estimate[2], mean(predict(fit, transform(trial, trt = 1), times = 100)$estimate), tolerance = 1e-4)
  grouped <- instant(Surv(time, status) ~ trt + karno, trial, group = trt)
  expect_equal(predict(grouped, times = 100)$estimate, arms$estimate)
  expect_refused(predict(fit, by = "karnofsky"), "not a covariate")
  alone <- instant(Surv(time, status) ~ trt, trial)
  expect_message(predict(alone, times = 100), "by = \"trt\"")
  expect_equal(survival_contrast(alone, times = 100)$estimate, diff(summary(alone, times = 100)$estimate))
})

test_that("summary with times counts those at risk as survfit does", {
  km <- summary(survival::survfit(Surv(time, status) ~ trt, trial), times = c(0, 30, 200))
  expect_equal(summary(instant(Surv(time, status) ~ trt, trial), times = c(0, 30, 200))$n.risk, km$n.risk)
  expect_equal(summary(instant(Surv(time, status) ~ factor(trt), trial), times = c(0, 30, 200))$n.risk, km$n.risk)
})

test_that("the mean is the mean, and levels are honoured", {
  fit <- quick(Surv(time, status) ~ 1, trial)
  expect_equal(predict(fit, type = "mean")$estimate, predict(fit, type = "rmst", times = Inf)$estimate)
  expect_warning(predict(fit, type = "mean", times = 100), "'times' was not used")
  expect_equal(predict(fit, type = "haz", times = 5), predict(fit, type = "hazard", times = 5))
  half <- median(fit, level = 0.5)
  expect_equal(tidy(fit, conf.level = 0.5)$conf.low[1], half$lower)
  expect_equal(confint(fit, "median", 0.5), rbind(median = c(`25 %` = half$lower, `75 %` = half$upper)))
  expect_named(tidy(fit, conf.int = FALSE), c("term", "estimate", "std.error", "note"))
  expect_warning(tidy(fit, level = 0.5), "conf.level", class = "erlangsurv_argument_warning")
  expect_refused(predict(fit, conf.level = 0.5), "Did you mean 'level'")
  expect_refused(predict(fit, banana = 1), "The arguments are")
  table <- erlang_diagnostics(fit)
  expect_equal(max(table$r_hat[table$decisive]), glance(fit)$r_hat)
})

test_that("methods give a value, or say what to call", {
  fit <- instant(Surv(time, status) ~ age, trial)
  for (method in c(coef, vcov, fitted, logLik, AIC, anova, deviance, survival::survfit)) {
    expect_error(method(fit), "[Uu]se [a-z_:]+[(]", class = "erlangsurv_method_error")
  }
  expect_equal(formula(fit), Surv(time, status) ~ age, ignore_attr = TRUE)
  wider <- suppressWarnings(update(fit, . ~ . + karno, subset = old))
  expect_equal(model.frame(wider)[-1], trial[trial$old, c("age", "karno")], ignore_attr = TRUE)
  expect_equal(augment(fit)$.fitted[1:3], median(fit, newdata = trial[1:3, ])$estimate)
  added <- augment(fit, trial[1:3, ], times = 90)
  expect_equal(added[names(trial)], trial[1:3, ], ignore_attr = TRUE)
  expect_equal(added$.upper, predict(fit, trial[1:3, ], times = 90)$upper)
})

test_that("errors from Python are in R's words", {
  fit <- instant(Surv(time, status) ~ age + celltype, trial)
  expect_refused(predict(fit, times = c(-1, NA)), "times")
  expect_refused(predict(fit, times = 1, level = 95), "not 95[.]")
  expect_refused(quantile(fit, c(1, 2)), "c\\(1, 2\\)")
  expect_refused(survival_contrast(fit), "list\\(")
  expect_refused(survival_contrast(fit, group = 1, reference = 2), "list\\(")
  expect_refused(survival_contrast(fit, group = list(age = 50), reference = list(age = 50)), "list\\(age = 50\\)")
  expect_refused(survival_contrast(instant(Surv(time, status) ~ 1, trial)), "formula")
  expect_refused(erlangsurv(Surv(time, status) ~ 1, trial, chains = TRUE), "not TRUE")
  expect_refused(erlangsurv(Surv(time, status) ~ 1, trial, prior = erlang_prior(alpha = c(-1, 1))), "c\\(-1, 1\\)")
  expect_refused(erlangsurv(Surv(time, status) ~ age, trial, sampler = "urn"), "sampler = ")
  expect_no_python(capture_warnings(erlangsurv(Surv(time, status) ~ 1, trial, iterations = 100, seed = 1)))
  expect_no_python(conditionMessage(expect_error(write_erlangsurv(fit, file.path(tempfile(), "none")), "none")))
  expect_no_python(conditionMessage(expect_error(ask("table", saved = fit$saved, method = "none"), "report")))
})
