trial <- withr::with_seed(1, data.frame(time = rexp(60), event = rep(c(1, 1, 0), 20), age = round(rnorm(60, 60, 8))))
warned <- function(code, pattern) {
  said <- testthat::expect_warning(fit <- code, pattern, class = "erlangsurv_data_warning")
  expect_no_python(conditionMessage(said)) # nolint: object_usage_linter.
  fit
}

test_that("a level called censored is censored wherever it stands", {
  status <- factor(rep(c("cancer death", "censored", "other death"), 20))
  fit <- warned(instant(Surv(time, status) ~ 1, trial), "'censored' counted as censored")
  expect_equal(fit$causes, c("cancer death", "other death"))
  expect_same_fit(fit, instant(Surv(time, relevel(status, "censored")) ~ 1, trial))
  status <- factor(rep(c("alive", "censored", "dead"), 20))
  expect_equal(warned(instant(Surv(time, status) ~ 1, trial), "'alive', 'censored'")$glance$events, 20)
  status <- factor(rep(c("AML", "alive", "other"), 20), c("AML", "alive", "other"))
  warned(instant(Surv(time, status) ~ 1, trial), "alive. counted as an event")
})

test_that("yes and no are read by their words, with a warning where survfit would differ", {
  died <- ifelse(trial$event == 1, "yes", "no")
  expect_equal(expect_no_warning(instant(Surv(time, factor(died)) ~ 1, trial))$glance$events, 40)
  fit <- warned(instant(Surv(time, factor(died, c("yes", "no"))) ~ 1, trial), "'yes' counted as an event")
  expect_equal(fit$glance$events, 40)
})

test_that("advice names the right event", {
  adtte <- transform(trial, CNSR = rep(0:2, 20), state = c("dead", "lost"))
  expect_refused(instant(Surv(time, CNSR) ~ 1, adtte), "CNSR == 0[)][.]$")
  expect_refused(instant(Surv(time, state) ~ 1, adtte), "state == \"dead\"")
  warned(instant(Surv(time, factor(CNSR)) ~ 1, adtte), "CNSR == 0")
})

test_that("endpoints are not pooled in silence", {
  adtte <- transform(trial, USUBJID = rep(1:30, 2), PARAMCD = rep(c("OS", "PFS"), each = 30))
  warned(instant(Surv(time, event) ~ 1, adtte), "endpoints .OS., .PFS.")
  expect_no_warning(instant(Surv(time, event) ~ PARAMCD, adtte))
  expect_no_warning(instant(Surv(time, event) ~ 1, adtte, subset = PARAMCD == "OS"))
})

test_that("codes for unknown values and sampling weights are named", {
  warned(instant(Surv(time, event) ~ age, transform(trial, age = replace(age, 3, 999))), "999 in row 3")
  warned(instant(Surv(time, event) ~ 1, transform(trial, iptw = age / 60), weights = iptw), "`sampling_weights`")
})

test_that("a life table takes a ratio, and one value for everyone", {
  life <- data.frame(age = c(0, 70), sex = rep(c("female", "male"), each = 2), hazard = c(0.01, 0.05, 0.02, 0.1))
  added <- function(background, data = trial) {
    fit <- instant(Surv(time, event) ~ 1, data, background = background)
    log(predict(fit, times = 2, part = "excess")$estimate / predict(fit, times = 2)$estimate)
  }
  oldest <- 69
  expect_equal(added(erlang_background(life, age = 69, sex = "male", ratio = 1.5)), 1.5 * 0.12, tolerance = 1e-5)
  expect_equal(added(erlang_background(life, age = oldest, sex = "F")), 0.06, tolerance = 1e-5)
  expect_equal(added(erlang_background(life, oldest, "F"), transform(trial, oldest = 20)), 0.02, tolerance = 1e-5)
  rates <- erlang_background(survival::survexp.us, age = 60, sex = "male", year = as.Date("2000-01-01"))
  expect_equal(added(rates), 365.25 * sum(diag(survival::survexp.us[61:62, "male", 61:62])), tolerance = 1e-3)
  warned(added(life[3:4, ], transform(trial, sex = c("F", "M"))), "male. alone")
})
