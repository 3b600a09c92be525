plain <- short_run(quote(erlangreg), list(varying = FALSE, smooth = FALSE, seed = 1, chains = 4))
sexes <- transform(lung, sex = factor(sex, 1:2, c("m", "f")))

test_that("each stratum can have an effect of its own, as in coxph", {
  strata <- survival::strata
  for (right in c("age:sex + strata(sex)", "age * strata(sex)", "age * sex + strata(sex)")) {
    formula <- stats::as.formula(paste("Surv(time, status) ~", right))
    fit <- plain(formula, sexes)
    cox <- survival::coxph(formula, sexes)
    known <- !is.na(coef(cox))
    expect_named(coef(fit), names(coef(cox))[known])
    expect_lt(max(abs(coef(fit) - coef(cox)[known]) / sqrt(diag(vcov(cox)))[known]), 0.5)
    expect_match(effects(fit)$comparison, "at .*sex.* = [mf]$")
    adjusted <- predict(fit, times = 300, by = "sex")$estimate
    expect_equal(adjusted[2], mean(predict(fit, transform(sexes, sex = "f"), times = 300)$estimate), tolerance = 1e-3)
  }
})

test_that("an interaction's ratios are printed and drawn for each subgroup", {
  fit <- plain(Surv(time, status) ~ age * sex, sexes)
  expect_match(paste(capture.output(fit), collapse = " "), "at\\s+sex\\s+=\\s+m;.*quartile")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_equal(unique(plot(fit, "effect", term = "age", over = "values")$subgroup), c("sex = m", "sex = f"))
})

test_that("a curve with frozen covariates says that it is one", {
  fit <- plain(Surv(start, stop, event) ~ age + transplant, survival::heart, id = id)
  expect_message(table <- predict(fit, times = 100), "transplant held at each subject's first row")
  expect_match(attr(table, "population"), "103 subjects.*transplant held")
  expect_gt(erlang_check(fit)$p_value[1], 0.05)
  skip_if_not_installed("ggplot2")
  expect_match(suppressMessages(ggplot2::autoplot(fit))$labels$caption, "transplant held")
})
