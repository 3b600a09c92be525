rows <- erlang_illness_death(survival::mgus2, illness = c("ptime", "pstat"), death = c("futime", "death"))
fit <- suppressWarnings(erlangreg(
  Surv(entry, time, event) ~ age, rows, id = id, istate = state, group = sex, draws = 50, seed = 1, varying = FALSE,
  smooth = FALSE
))

test_that("a trial's endpoints become rows that survival takes", {
  progressed <- with(survival::mgus2, sum(pstat == 1 & !(ptime == futime & death == 1)))
  expect_equal(as.vector(table(rows$event)[c("ill", "dead")]), c(progressed, sum(survival::mgus2$death)))
  expect_equal(rows$age, survival::mgus2$age[match(rows$id, survival::mgus2$id)])
  same <- erlang_illness_death(survival::mgus2, Surv(ptime, pstat), c(futime, death))
  expect_equal(same[1:5], rows[1:5])
  expect_match(fit$text, "9 had illness and death at the same time")
  expect_error(erlang_illness_death(survival::mgus2, c("futime", "death"), c("ptime", "pstat")), "illness after death")
})

test_that("occupancy sums to 1, and the ratios are those of coxph", {
  table <- predict(fit, type = "occupancy", times = c(60, 120))
  expect_equal(levels(table$state), c("well", "ill", "dead"))
  expect_equal(as.vector(tapply(table$estimate, table[c("group", "time")], sum)), rep(1, 4))
  years <- predict(fit, data.frame(age = 70, sex = "F"), "time_in_state", 120, start = "ill", given = 60)
  expect_equal(c(years$estimate[1], sum(years$estimate)), c(0, 60))
  difference <- survival_contrast(fit, "occupancy", 60, state = "dead")$estimate
  expect_equal(difference, diff(table$estimate[table$state == "dead" & table$time == 60]))
  cox <- survival::coxph(Surv(entry, time, event == "dead") ~ sex + age, rows, subset = state == "ill")
  ours <- log(effects(fit, transition = c("ill", "dead"))$estimate)
  expect_lt(max(abs(sort(ours) - sort(coef(cox))) / sqrt(diag(vcov(cox)))[order(coef(cox))]), 0.5)
  expect_length(coef(fit), 6)
  expect_equal(nrow(erlang_transitions(fit, 12, 24, draws = 2)), 2 * 2 * 2 * 9)
  expect_equal(nrow(summary(fit, times = 60)), 6)
})

test_that("without istate, subjects are in the state that they last reached", {
  own <- suppressWarnings(erlangsurv(
    Surv(entry, time, event) ~ sex, rows, id = id, clock = "reset", baseline = "smooth", draws = 50, seed = 1
  ))
  steps <- summary(survival::survfit(Surv(entry, time, event) ~ sex, rows, id = id), times = 120)
  table <- predict(own, type = "occupancy", times = 120)
  expect_equal(levels(table$state), steps$states)
  expect_lt(max(abs(table$estimate - as.vector(t(steps$pstate))) / as.vector(t(steps$std.err))), 2)
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_equal(plot(own, times = 120)$estimate, table$estimate)
  expect_equal(plot(own, "states", times = c(60, 120))$estimate[c(FALSE, TRUE)], table$estimate)
  expect_equal(plot(own, "hazard", transition = c("ill", "dead"), times = 12)$time, c(12, 12))
})
