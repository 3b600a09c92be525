rats <- survival::rats[survival::rats$sex == "f", ]
cox_like <- short_run(quote(erlangreg), list(iterations = 1000, chains = 2, seed = 1, varying = FALSE, smooth = FALSE))

test_that("a frailty is read from any of its spellings, and agrees with coxph", {
  fit <- cox_like(Surv(time, status) ~ rx + frailty(litter), rats)
  expect_like_cox(fit, survival::coxph(Surv(time, status) ~ rx + survival::frailty(litter), rats))
  expect_equal(coef(cox_like(Surv(time, status) ~ rx + (1 | litter), rats)), coef(fit))
  expect_equal(coef(cox_like(Surv(time, status) ~ rx, rats, frailty = litter)), coef(fit))
  text <- paste(capture.output(print(fit)), collapse = " ")
  expect_match(text, "frailty variance is.*within a cluster")
  expect_no_python(text)

  table <- erlang_frailties(fit)
  expect_equal(as.numeric(table$cluster), sort(unique(rats$litter)))
  expect_equal(table$events, as.vector(tapply(rats$status, rats$litter, sum)))
  ends <- as.numeric(table$cluster[c(which.max(table$estimate), which.min(table$estimate))])
  named <- predict(fit, data.frame(rx = 1, litter = c(ends[1], NA, 999, ends[2])), times = 100)$estimate
  expect_equal(named[2:3], rep(predict(fit, data.frame(rx = 1), times = 100)$estimate, 2))
  expect_true(named[1] < named[2] && named[2] < named[4])
  withr::local_pdf(NULL)
  expect_equal(plot(fit, "frailties")$estimate, sort(table$estimate), tolerance = 0.05)
  expect_s3_class(ggplot2::autoplot(fit, "frailties"), "ggplot")
})

test_that("the coefficients of a frailty fit stay within a cluster, also in an interaction", {
  eyes <- survival::retinopathy
  expect_like_cox(
    cox_like(Surv(futime, status) ~ trt * type + frailty(id), eyes),
    survival::coxph(Surv(futime, status) ~ trt * type + survival::frailty(id), eyes)
  )
})

test_that("groups take a frailty too", {
  fit <- quick(Surv(time, status) ~ factor(rx) + frailty(litter), rats)
  table <- erlang_frailties(fit)
  rows <- data.frame(rx = 1, litter = table$cluster)
  expect_lt(cor(predict(fit, rows, times = 100)$estimate, table$estimate), -0.9)
})

test_that("cluster() and cluster = give robust intervals", {
  eyes <- survival::retinopathy
  fit <- cox_like(Surv(futime, status) ~ trt + cluster(id), eyes)
  expect_like_cox(fit, survival::coxph(Surv(futime, status) ~ trt, eyes, cluster = id))
  expect_equal(vcov(cox_like(Surv(futime, status) ~ trt, eyes, cluster = id)), vcov(fit))
  expect_match(paste(capture.output(print(fit)), collapse = " "), "for the population")
})

test_that("the rows of finegray() fit", {
  data <- transform(survival::mgus2[1:400, ], end = ifelse(pstat == 1, ptime, futime))
  data$how <- factor(ifelse(data$pstat == 1, 1, 2 * data$death), 0:2)
  rows <- survival::finegray(Surv(end, how) ~ id + age, data, etype = 2)
  expect_like_cox(
    cox_like(Surv(fgstart, fgstop, fgstatus) ~ age, rows, sampling_weights = fgwt, id = id),
    survival::coxph(Surv(fgstart, fgstop, fgstatus) ~ age, rows, weights = fgwt, id = id)
  )
  expect_refused(cox_like(Surv(fgstart, fgstop, fgstatus) ~ age, rows, weights = fgwt, id = id), "sampling_weights")
})

test_that("recurrent events have a mean count", {
  cgd <- survival::cgd
  fit <- quick(Surv(tstart, tstop, status) ~ treat, cgd, id = id, recurrent = TRUE)
  steps <- summary(survival::survfit(Surv(tstart, tstop, status) ~ treat, cgd, id = id), times = 300)
  counts <- predict(fit, type = "mean_count", times = 300)
  expect_lt(max(abs(counts$estimate - steps$cumhaz) / counts$sd), 1)
  expect_equal(summary(fit, times = 300)$n.risk, steps$n.risk)
  expect_equal(survival_contrast(fit, "mean_count", 300)$estimate, diff(counts$estimate))
  withr::local_pdf(NULL)
  expect_equal(plot(fit, times = c(100, 300))$estimate[c(2, 4)], counts$estimate)
  expect_refused(predict(fit), "these events repeat")
  expect_refused(quick(Surv(tstart, tstop, status) ~ treat, cgd, id = id), "recurrent")
})

test_that("coxph's way of writing recurrent events is understood", {
  cgd <- survival::cgd
  expect_warning(fit <- cox_like(Surv(tstart, tstop, status) ~ treat + frailty(id), cgd), "read as one subject")
  named <- cox_like(Surv(tstart, tstop, status) ~ treat + frailty(id), cgd, id = id, recurrent = TRUE)
  expect_equal(coef(fit), coef(named))
})

test_that("some levels of a status repeat, also at one time, and the others end follow-up", {
  rows <- data.frame(
    id = rep(1:30, each = 3), start = c(0, 1, 1) * rep(1:30, each = 3), stop = c(1, 1, 2.1) * rep(1:30, each = 3),
    how = factor(rep(c("flare", "flare", "death", "flare", "flare", "none"), 15), c("none", "flare", "death"))
  )
  fit <- quick(Surv(start, stop, how) ~ 1, rows, id = id, recurrent = "flare", resolution = 0)
  expect_match(fit$text, "30 events come at the very time")
  expect_equal(as.character(predict(fit, type = "incidence", times = 20)$cause), "death")
  expect_refused(quick(Surv(start, stop, how) ~ 1, rows, id = id), "entry at or after exit")
})

test_that("other random effects are refused with the reason", {
  need_python()
  refused <- function(right, pattern) expect_refused(erlangreg(update(Surv(time, status) ~ ., right), rats), pattern)
  refused(~ rx + frailty(litter, distribution = "gaussian"), "Frailties are gamma")
  refused(~ rx + (1 + rx | litter), "no random slopes")
  refused(~ rx + (1 | sex / litter), "one level of clusters")
  refused(~ rx + frailty(litter) + frailty(sex), "only one frailty")
  refused(~ rx * cluster(litter), "interaction")
  refused(~ rx + frailty(litter) + cluster(litter), "cannot go with")
})

test_that("a missing cluster or weight is reported under its column's name", {
  gappy <- transform(rats, litter = replace(litter, 2, NA), copies = replace(rep(1, nrow(rats)), 3, NA))
  expect_refused(
    cox_like(Surv(time, status) ~ rx + frailty(litter), gappy, weights = copies, na.action = na.fail),
    "missing: copies in row 3; litter in row 2[.]"
  )
})

test_that("the model frame has the clusters, without which gtsummary finds no factor's levels", {
  for (term in c("frailty(litter)", "cluster(litter)", "(1 | litter)")) {
    formula <- stats::reformulate(c("factor(rx)", term), quote(Surv(time, status)))
    fit <- cox_like(formula, rats)
    expect_equal(stats::.getXlevels(terms(fit), model.frame(fit)), list(`factor(rx)` = c("0", "1")))
  }
})
