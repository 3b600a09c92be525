cox_like <- function(...) {
  call <- match.call()
  call[[1]] <- quote(erlangreg)
  call[c("varying", "smooth", "seed")] <- list(FALSE, FALSE, 1)
  suppressWarnings(eval(call, parent.frame()), classes = "erlangsurv_missing_warning")
}

test_that("without freedom, the coefficients are coxph's: with transforms, interactions and strata", {
  need_python()
  formula <- Surv(time, status) ~ I(age / 10) + factor(sex) * wt.loss + log(ph.karno) + strata(ph.ecog > 0)
  fit <- cox_like(formula, lung)
  cox <- survival::coxph(formula, lung)
  expect_like_cox(fit, cox)
  expect_equal(dimnames(confint(fit)), dimnames(confint(cox)))
  expect_equal(dimnames(summary(fit)$conf.int), dimnames(summary(cox)$conf.int))
  expect_output(print(fit), sprintf("n= %d, number of events= %d", cox$n, cox$nevent))
  expect_no_python(c(capture.output(fit), capture.output(summary(fit))))
  ratios <- tidy(fit, exponentiate = TRUE, conf.level = 0.9)
  expect_equal(log(cbind(ratios$estimate, ratios$conf.low)), cbind(coef(fit), confint(fit, level = 0.9)[, 1]),
               ignore_attr = TRUE)
  expect_equal(effects(fit)$estimate[1], ratios$estimate[1], tolerance = 1e-6)
  new <- transform(lung[c(2, 2, 2), ], ph.ecog = c(0, 1, NA))
  curves <- summary(survival::survfit(cox, new[1:2, ]), times = 300)
  ours <- predict(fit, new, times = 300)$estimate
  expect_lt(max(abs(ours[1:2] - curves$surv) / curves$std.err), 1)
  expect_true(is.na(ours[3]))
  opened <- read_erlangsurv(write_erlangsurv(fit, withr::local_tempfile()))
  expect_equal(coef(opened), coef(fit))
  expect_equal(predict(opened, new, times = 300)$estimate, ours)
})

test_that("covariates may change between a subject's rows", {
  need_python()
  formula <- Surv(start, stop, event) ~ age + surgery + transplant
  fit <- cox_like(formula, survival::heart, id = id)
  file <- withr::local_tempfile(fileext = ".csv")
  utils::write.csv(survival::heart, file, row.names = FALSE)
  expect_equal(unname(exp(coef(fit))), tolerance = 1e-6, from_python(paste0(
    "es.regress('", file, "', 'age + surgery + C(transplant)', 'stop', entry='start', id='id', varying=False, ",
    "smooth=False, seed=1).effects()['estimate']"
  )))
  expect_equal(nobs(fit), 103)
  expect_refused(erlangreg(Surv(stop, event) ~ age, survival::heart, id = id), "Surv\\(start, stop, status\\)")
})

test_that("an effect that changes is flagged, told and drawn", {
  need_python()
  data <- withr::with_seed(1, data.frame(dose = runif(400, 0, 10), site = gl(3, 1, 400), u = rexp(400)))
  data$time <- with(data, u^(1 / (0.7 + dose / 5)))
  fit <- erlangreg(Surv(time) ~ I(dose / 10) + site, data, varying = "dose", seed = 1)
  expect_equal(tidy(fit)$varies, c(TRUE, FALSE, FALSE))
  expect_output(print(fit), "changes over time")
  ratios <- hazard_ratio(fit, "dose", c(0.2, 1.5))
  expect_true(ratios$upper[1] < 1 && ratios$lower[2] > 1)
  withr::local_pdf(NULL)
  expect_equal(plot(fit, "effect", term = "dose", times = c(0.2, 1.5))$time, ratios)
  expect_equal(plot(fit, "effects")$estimate[2:3], unname(exp(coef(fit)[2:3])), tolerance = 1e-6)
  expect_warning(plot(fit, "effects", times = 1), class = "erlangsurv_argument_warning")
  expect_equal(10^ggplot2::layer_data(ggplot2::autoplot(fit, "effects"), 2)$x, plot(fit, "effects")$estimate)
  expect_equal(nlevels(ggplot2::autoplot(fit, term = "site")$data$curve), 2)
  expect_equal(summary(fit, times = 1, by = "site")$estimate, plot(fit, by = "site", times = 1)$estimate)
  expect_refused(hazard_ratio(fit, "sites"), "Did you mean 'site'")
})

test_that("what erlangreg cannot take is refused by name", {
  need_python()
  expect_refused(erlangreg(Surv(time, status) ~ strata(sex), lung), "needs a covariate")
  expect_refused(erlangsurv(Surv(time, status) ~ 1, lung, robust = TRUE), "'robust'. Did you mean 'cluster'")
  expect_refused(erlangreg(Surv(time, status) ~ age, lung, varying = "agee"), "Did you mean 'age'")
  expect_refused(effects(instant(Surv(time, status) ~ age, lung)), "erlangreg")
})

test_that("the baseline is smooth unless the mixture is asked for, and both give Cox's ratio", {
  need_python()
  formula <- Surv(time, status) ~ sex
  fits <- list(smooth = cox_like(formula, lung), mixture = cox_like(formula, lung, baseline = "mixture"))
  expect_identical(coef(fits$smooth), coef(cox_like(formula, lung, baseline = "smooth")))
  expect_false(identical(coef(fits$smooth), coef(fits$mixture)))
  for (fit in fits) expect_like_cox(fit, survival::coxph(formula, lung))
  expect_error(cox_like(formula, lung, baseline = "spline"), "smooth")
})
