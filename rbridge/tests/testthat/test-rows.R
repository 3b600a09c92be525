test_that("a status that Surv() would lose is an error, and words for true and false are read", {
  expect_refused(instant(Surv(time, status) ~ 1, survival::pbc), "values 0, 1, 2.*status == 2")
  expect_equal(nobs(instant(Surv(time, status == 2) ~ 1, survival::pbc)), 418)
  expect_equal(nobs(instant(Surv(time, replace(event, 1, 9)) ~ 1, gastric, subset = -1)), 89)
  expect_refused(instant(Surv(time, c("alive", "dead")[status]) ~ 1, lung), "alive, dead")
  expect_same_fit(instant(Surv(time, c("no", "Yes")[status]) ~ 1, lung), instant(Surv(time, status) ~ 1, lung))
  expect_warning(instant(Surv(time, CNSR) ~ 1, transform(lung, CNSR = 2 - status)), "CNSR == 0")
  made <- suppressWarnings(with(survival::pbc, Surv(time, status)))
  expect_warning(erlangsurv(made ~ 1, seed = 1), "232 rows.*0 of 0, 1 and 2", class = "erlangsurv_missing_warning")
})

test_that("missing values are counted, or refused", {
  need_python()
  expect_warning(erlangsurv(Surv(time, status) ~ I(ph.ecog > 0), lung, seed = 1), "Dropped 1 row .* in row 14")
  expect_refused(instant(Surv(time, status) ~ ph.ecog, lung, na.action = na.fail), "ph.ecog in row 14")
})

test_that("impossible times are errors that name the rows", {
  data <- transform(gastric, start = replace(time / 2, 4, 5000))
  expect_refused(instant(Surv(start, time, event) ~ 1, data), "'start' is at or after the exit 'time' in row 4")
  expect_refused(instant(Surv(start, time, type = "interval2") ~ 1, data), "'time' is below 'start' in row 4")
  expect_refused(instant(Surv(time, event) ~ 1, data, entry = start), "'start'.*row 4")
  expect_refused(instant(Surv(replace(time, 2, ">12"), event) ~ 1, data), "row 2: >12")
  expect_refused(instant(Surv(replace(time, 2, Inf), event) ~ 1, data), "row 2: Inf")
  expect_refused(instant(Surv(time, event) ~ 1, data, weights = event - 1), "negative")
  data <- transform(gastric, start = ifelse(event == 0 & time == max(time), time, 0))
  expect_warning(instant(Surv(start, time, event) ~ 1, data), "never at risk")
  expect_equal(nobs(instant(Surv(0 * time, replace(time, 1, 0), event) ~ 1, gastric)), 90)
})

test_that("rows are not subjects", {
  expect_warning(instant(Surv(start, stop, event) ~ 1, survival::heart), "id =")
  expect_warning(instant(Surv(start, stop, event) ~ 1, survival::heart[172:1, 1:3]), "id =")
  expect_equal(nobs(instant(Surv(start, stop, event) ~ surgery, survival::heart, id = "id")), 103)
  expect_refused(instant(Surv(tstart, tstop, status) ~ treat, survival::cgd, id = id), "say so with `recurrent`")
  split <- survival::survSplit(Surv(time, status) ~ ., lung, cut = c(100, 300), id = "who")
  whole <- median(quick(Surv(time, status) ~ 1, lung))
  expect_lt(abs(median(quick(Surv(tstart, time, status) ~ 1, split, id = who))$estimate - whole$estimate), whole$sd / 2)
})

test_that("units are converted, kept or dropped, and never misnamed", {
  data <- transform(gastric, exit = as.difftime(time, units = "days"), start = as.difftime(time / 14, units = "weeks"))
  expect_same_fit(instant(Surv(start, exit, event) ~ 1, data), instant(Surv(time / 2, time, event) ~ 1, data))
  expect_equal(instant(Surv(start, exit, type = "interval2") ~ 1, data)$unit, "days")
  expect_null(instant(Surv(exit / 365.25, event) ~ 1, data)$unit)
  expect_warning(fit <- instant(Surv(years, event) ~ 1, transform(data, years = exit / 365.25)), "divided by 365.25")
  expect_null(fit$unit)
})

test_that("rounding reaches Python", {
  months <- transform(gastric, time = time %/% 30 + 1)
  medians <- vapply(c("up", "down"), function(rule) {
    median(quick(Surv(time, event) ~ 1, months, resolution = 1, rounding = rule))$estimate
  }, 1)
  expect_equal(unname(diff(medians)), 1, tolerance = 0.4)
})

test_that("awkward groups get a fit, a warning or an error", {
  expect_warning(instant(Surv(time, event) ~ arm, transform(gastric, arm = c("a", "A "))), "case or spacing")
  expect_refused(instant(Surv(time, event) ~ arm, transform(gastric, arm = factor(1:90))), "numeric")
  expect_warning(instant(Surv(time, event) ~ dose, transform(gastric, dose = c(1:8, "n/a"))), "text, such as n/a")
  expect_equal(nobs(instant(Surv(time, event) ~ 1, gastric[1, ])), 1)
  expect_equal(instant(Surv(time, event) ~ addNA(arm), transform(gastric, arm = c("a", NA)))$levels, c("a", "<NA>"))
})
