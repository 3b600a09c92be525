people <- within(lung[complete.cases(lung[c("ph.ecog", "wt.loss", "ph.karno")]) & lung$ph.ecog < 3, ][1:90, ], {
  arm <- factor(c("b", "a", "c")[ph.ecog + 1], c("b", "a", "c"))
  grade <- ordered(arm)
  site <- c("north", "south \u00e9")[1 + inst %in% c(1, 3, 12)]
  old <- age > 65
  `weight loss` <- wt.loss # nolint: object_name_linter.
  `a:b$c` <- ph.karno # nolint: object_name_linter.
  lambda <- sqrt(age) * sex
})
newcomers <- replace(people[c(3, 20, 41, 8), ], "age", list(c(30.5, 61.25, 95, 70)))
ns <- splines::ns
bs <- splines::bs
cutoff <- 62
hinge <- function(x, at) pmax(x - at, 0)

# R's own design, by way of coxph. `fixed` has the same meaning, with what it learns from the data written out.
expect_design <- function(right, fixed = right, from_file = TRUE, data = people) {
  formula <- function(x) stats::as.formula(call("~", quote(Surv(time, status)), x[[2]]), environment(x))
  cox <- survival::coxph(formula(fixed), data, x = TRUE)
  fit <- instant(formula(right), data) # nolint: object_usage_linter.
  kept <- !is.na(coef(cox))
  same <- function(ours, theirs) {
    theirs <- unname(theirs[, kept, drop = FALSE])
    testthat::expect_equal(unname(ours), theirs, tolerance = 1e-9, label = deparse1(right))
  }
  expected <- stats::model.matrix(cox, data = newcomers)
  if (identical(right, fixed)) testthat::expect_identical(colnames(model.matrix(fit)), colnames(cox$x)[kept])
  same(model.matrix(fit), cox$x)
  same(model.matrix(fit, newcomers), expected)
  same(model.matrix(fit, newcomers[3, ]), expected[3, , drop = FALSE])
  opened <- read_erlangsurv(write_erlangsurv(fit, withr::local_tempfile()))
  if (from_file) same(model.matrix(opened, newcomers), expected)
  invisible(opened)
}

slow_test_that("the design is model.matrix's for the data, for newdata, and after a trip through a file", {
  formulas <- c(
    ~ scale(age) + sex, ~ log(age) * factor(sex) + I(ph.karno^2), ~ ns(age, 3) + arm, ~ ns(age, knots = c(55, 68)):sex,
    ~ poly(age, 3) + poly(wt.loss, 2, raw = TRUE), ~ splines::ns(log(age), df = 2) * old, ~ sex + (age > 60),
    ~ I((age > 60) + (sex == 2)) + I(-old), ~ factor(ph.ecog) + sex:ph.ecog, ~ arm * site, ~ arm / age, ~ arm:old,
    ~ grade + age + I(age^2), ~ `weight loss` + `a:b$c` + lambda + log(`a:b$c`, 2), ~ (age + sex + old)^2 - age:sex,
    ~ cut(age, c(-Inf, 60, 70, Inf), right = FALSE) + relevel(arm, "c"), ~ arm + age - 1, ~ age %in% site,
    ~ I(age > cutoff & site == "north") + ifelse(sex == 1, age, 0), ~ interaction(sex, old) + I(wt.loss / age),
    ~ pmin(age, 70, ph.karno) + I(ph.ecog %in% 1:2) + as.numeric(arm):age, ~ I(age %/% 10) + I(-wt.loss^2 %% 7)
  )
  for (right in formulas) expect_design(right)
  suppressWarnings(expect_design(~ bs(age, df = 5) + bs(wt.loss, degree = 1, knots = 5)))
  withr::with_options(list(contrasts = c("contr.sum", "contr.helmert")), expect_design(~ arm * old + grade:age))
  expect_design(~ poly(age, wt.loss, degree = 2), from_file = FALSE)
})

test_that("a term that learns from the data keeps what it learnt", {
  centre <- mean(people$age)
  spread <- sd(people$age)
  middle <- median(people$age)
  expect_design(~ I(age - mean(age)) + sex, ~ I(age - centre) + sex)
  expect_design(~ I(scale(age)^2) + base::scale(age), ~ I(((age - centre) / spread)^2) + I((age - centre) / spread))
  expect_design(~ I(age > median(age)) + sex, ~ I(age > middle) + sex)
  expect_design(~ as.numeric(factor(site)) + factor(sex, labels = c("m", "f")), ~ I(1 + (site != "north")) + I(sex - 1))
  for (formula in c(Surv(time, status) ~ cut(age, 3) + sex, Surv(time, status) ~ rank(age) + ave(age, sex))) {
    fit <- instant(formula, people)
    expect_equal(model.matrix(fit, people[5:6, ]), model.matrix(fit)[5:6, ])
  }
  expect_refused(predict(fit, newcomers), "rank\\(age\\).*only at the values that were fitted")
  fit <- instant(Surv(time, status) ~ I(age > cutoff) + sex, people)
  cutoff <<- 0
  withr::defer(cutoff <<- 62)
  expect_equal(model.matrix(fit, people), model.matrix(fit))
})

test_that("the user's own function works in R, and a file says what it needs in its place", {
  opened <- expect_design(~ hinge(age, 60) + sex, from_file = FALSE)
  expect_equal(model.matrix(opened, people[1:3, ]), model.matrix(opened)[1:3, ])
  expect_refused(predict(opened, newcomers), "Give its values in the column 'hinge\\(age, 60\\)'")
  given <- data.frame(`hinge(age, 60)` = 1.5, sex = 1, check.names = FALSE)
  expect_equal(as.vector(model.matrix(opened, given)), c(1.5, 1))
  side <- function(rule) eval(rule[[2]], environment(rule))
  expect_design(~ side(age > cutoff ~ .) + sex, from_file = FALSE)
  log <- function(x) x^2
  expect_design(~ log(age) + sex, from_file = FALSE)
})

test_that("a fit from R takes newdata and contrasts in Python", {
  fit <- instant(Surv(time, status) ~ ns(age, 2) + factor(sex) + I(ph.ecog >= 1) + log(ph.karno) + old, people)
  opened <- sprintf("es.load('%s')", write_erlangsurv(fit, withr::local_tempfile()))
  new <- "{'age': [50.5, 91], 'sex': [2.0, 1.0], 'ph.ecog': [0, 1.5], 'ph.karno': 85, 'old': [False, True]}"
  ours <- data.frame(age = c(50.5, 91), sex = 2:1, ph.ecog = c(0, 1.5), ph.karno = 85, old = c(FALSE, TRUE))
  expect_equal(
    from_python(sprintf("%s.survival(300, newdata=%s)['estimate']", opened, new)),
    predict(fit, ours, times = 300)$estimate
  )
  expect_equal(
    from_python(paste0(opened, ".contrast('rmst', 300, group={'ph.ecog': 2}, reference={'ph.ecog': 0})['estimate']")),
    survival_contrast(fit, "rmst", 300, list(ph.ecog = 2), list(ph.ecog = 0))$estimate
  )
})

test_that("a threshold's effect compares TRUE with FALSE", {
  table <- tidy(quick(Surv(time, status) ~ sex + I(ph.ecog >= 2), lung))
  expect_lt(table$conf.high[table$term == "I(ph.ecog >= 2): TRUE vs FALSE"], 1)
  expect_match(tidy(instant(Surv(time, status) ~ sex + as.numeric(age > 75), lung))$term, "75): 1 vs 0", all = FALSE)
})

test_that("specials and the outcome are refused by name", {
  need_python()
  refused <- function(right, pattern) expect_refused(erlangsurv(update(Surv(time, status) ~ ., right), lung), pattern)
  refused(~ age + frailty.gaussian(inst), "frailty.gaussian\\(\\)")
  refused(~ survival::ridge(age, sex), "ridge\\(\\)")
  refused(~ age + strata(sex), "strata\\(\\).*erlangreg")
  refused(~ age + log(cluster(inst)), "cluster\\(\\).*by itself")
  refused(~ age + offset(sex), "offset\\(\\)")
  refused(~ tt(age), "tt\\(\\).*varying")
  refused(~ pspline(age), "pspline\\(\\)")
  refused(~ age + (1 | sex), "cannot take frailty.*erlangreg")
  refused(~ age + sex:log(time), "'time' is part of the outcome")
  refused(~ age + I(2 * age), "only repeats")
  refused(~ age + agee, "Did you mean 'age'")
  expect_equal(instant(Surv(time, status) ~ strata(sex), lung)$levels, c("sex=1", "sex=2"))
})

test_that("columns outside data, matrices, a dot and dates are read as R reads them", {
  fit <- instant(Surv(people$time, people$status) ~ people$age + people[["sex"]])
  expect_equal(unname(model.matrix(fit)), cbind(people$age, people$sex))
  expect_refused(predict(fit, newcomers), "people\\$age")
  data <- data.frame(people[c("time", "status")], x = I(cbind(a = people$age, b = people$sex)))
  fit <- instant(Surv(time, status) ~ ., data)
  expect_equal(model.matrix(fit, data[2:3, ]), cbind(xa = people$age, xb = people$sex)[2:3, ])
  data <- transform(people, day = as.Date("2020-01-01") + age)
  expect_equal(model.matrix(instant(Surv(time, status) ~ as.numeric(day), data), data[1, ])[1], 18262 + people$age[1])
  expect_refused(instant(Surv(time, status) ~ day, data), "holds dates")
})
