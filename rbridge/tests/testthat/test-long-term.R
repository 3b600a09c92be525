mgus <- with(survival::mgus2, data.frame(
  time = ifelse(pstat == 1, ptime, futime), age, sex, year = dxyr, futime, death,
  state = factor(ifelse(pstat == 1, 1, 2 * death), 0:2, c("censor", "pcm", "death"))
))

test_that("a factor status gives competing causes, as in survfit", {
  need_python()
  fit <- erlangsurv(Surv(time, state) ~ sex, mgus, seed = 1)
  theirs <- summary(survival::survfit(Surv(time, state) ~ sex, mgus), times = c(60, 120))
  ours <- summary(fit, times = c(60, 120))
  expect_equal(levels(ours$cause), c("pcm", "death"))
  by_cause <- ours[order(ours$cause), ]
  expect_lt(max(abs(by_cause$estimate - theirs$pstate[, 2:3]) / theirs$std.err[, 2:3]), 2)
  expect_equal(by_cause$n.risk[1:4], theirs$n.risk[, 1])
  difference <- survival_contrast(fit, "incidence", 120, cause = "death")$estimate
  expect_equal(difference, diff(by_cause$estimate[c(6, 8)]))
  expect_no_python(capture.output(fit))
  withr::local_pdf(NULL)
  expect_equal(plot(fit, times = c(60, 120), at_risk = TRUE)$estimate, ours$estimate)
  expect_equal(plot(fit, "states", times = c(60, 120))$estimate, ours$estimate)
  areas <- ggplot2::autoplot(fit, "states", times = c(60, 120))$data
  free <- areas[areas$state == "Event-free" & areas$time == 120, ]
  expect_equal(free$upper - free$lower, predict(fit, times = 120)$estimate, tolerance = 1e-4)
  expect_refused(predict(fit, type = "rmst", cause = "pcm"), "cause does not apply")
})

test_that("a first level that no row has still means censored", {
  fit <- instant(Surv(time, state) ~ 1, subset(mgus, state != "censor")[1:300, ])
  expect_equal(fit$causes, c("pcm", "death"))
})

test_that("each cause has coefficients of its own", {
  need_python()
  fit <- erlangreg(Surv(time, state) ~ age + sex, mgus, varying = FALSE, smooth = FALSE, seed = 1)
  cox <- survival::coxph(Surv(time, state == "death") ~ age + sex, mgus)
  expect_lt(max(abs(coef(fit)[c("age_death", "sexM_death")] - coef(cox)) / sqrt(diag(vcov(cox)))), 0.5)
  expect_equal(rownames(confint(fit)), names(coef(fit)))
  expect_equal(log(effects(fit, cause = "pcm")$estimate), tidy(fit)$estimate[1:2], tolerance = 1e-5)
  expect_equal(nrow(augment(fit, mgus[1:3, ], times = 60, type.predict = "incidence")), 6)
})

test_that("a ratetable is the background that survexp takes it for", {
  data <- transform(mgus[1:300, ], diagnosed = as.Date(paste0(year, "-07-01")))
  rates <- erlang_background(survival::survexp.us, year = diagnosed, unit = "months")
  brief <- short_run(quote(erlangreg), list(iterations = 20, chains = 1, seed = 1))
  fit <- brief(Surv(futime, death) ~ sex, data, background = rates)
  new <- data[c(1, 5), ]
  ours <- predict(fit, new, times = 60)$estimate / predict(fit, new, times = 60, part = "excess")$estimate
  theirs <- survival::survexp(
    rep(5 * 365.25, 2) ~ 1, new, method = "individual.s", ratetable = survival::survexp.us,
    rmap = list(age = age * 365.25, sex = ifelse(sex == "M", "male", "female"), year = diagnosed)
  )
  expect_equal(ours, unname(theirs), tolerance = 0.02)
  expect_refused(erlangsurv(Surv(futime, death) ~ 1, data, background = survival::survexp.us), "unit = 'months'")
  expect_refused(erlang_background(survival::survexp.usr), "race")
})

test_that("the tail, a cure, registry counts and projections reach Python", {
  need_python()
  counts <- data.frame(start = 1500, stop = 4000, n = 400, survivors = 360, group = "Chemotherapy")
  fit <- erlangsurv(Surv(time, event) ~ group, gastric, external = counts, seed = 1)
  expect_equal(predict(fit, times = 4000, given = 1500)$estimate[1], 0.9, tolerance = 0.03)
  shaded <- function(end) {
    layers <- ggplot2::autoplot(fit, xlim = c(0, end))$layers
    any(vapply(layers, function(layer) inherits(layer$geom, "GeomRect"), NA))
  }
  expect_equal(c(shaded(3900), shaded(4100)), c(FALSE, TRUE))
  waning <- erlang_project(fit, "Chemotherapy", wane = c(1500, 2000))
  expect_equal(survival_contrast(waning, "hazard", 3000, kind = "ratio")$estimate, 1)
  expect_lt(predict(fit, type = "rmst", times = 4000, discount = 1e-3)$estimate[1], 1000)
  cycles <- subset(erlang_transitions(waning, 1000, 3000, draws = 5), draw == draw[1] & group == group[1])
  expect_equal(cumprod(1 - cycles$probability), cycles$survival)
  cured <- instant(Surv(time, event) ~ 1, gastric, cure = TRUE)
  expect_equal(predict(cured, type = "cure_fraction")$estimate, predict(cured, times = 1e12)$estimate, tolerance = 1e-3)
  expect_refused(instant(Surv(time, event) ~ 1, gastric, tail = "flat"), "tail must be one of")
  expect_equal(glance(instant(Surv(time, event) ~ 1, gastric, scales = 3))$scales, 3)
})
