smooth_run <- short_run(quote(erlangreg), list(iterations = 100, chains = 2, seed = 1))
deaths <- survival::colon[survival::colon$etype == 2, ][1:300, ]
arms <- list(group = list(rx = "Lev+5FU"), reference = list(rx = "Obs"))

test_that("within and over average over the rows that they name", {
  fit <- smooth_run(Surv(time, status) ~ rx * factor(sex) + log(age), deaths)
  found <- predict(fit, times = 1000, within = "sex")
  expect_named(found, c("sex", "time", "estimate", "sd", "lower", "upper", "extrapolated"))
  own <- predict(fit, deaths, times = 1000, level = NULL)
  expect_true(all(is.na(own$lower)))
  expect_equal(found$estimate, as.vector(tapply(own$estimate, deaths$sex, mean)), tolerance = 1e-3)
  expect_equal(predict(fit, times = 1000, over = deaths)$estimate, predict(fit, times = 1000)$estimate)
  men <- deaths[deaths$sex == 1, ]
  expect_equal(quantile(fit, 0.2, over = men)$estimate, quantile(fit, 0.2, within = ~sex)$estimate[2])
  adjusted <- predict(fit, times = 1000, by = "rx", within = "sex")
  expect_match(attr(adjusted, "population"), "^adjusted")
  gain <- do.call(survival_contrast, c(list(fit, times = 1000, within = "sex"), arms))
  expect_equal(gain$estimate, adjusted$estimate[5:6] - adjusted$estimate[1:2])
  expect_equal(predict(fit, times = 1000, over = deaths, within = "obstruct")$obstruct, 0:1)
  expect_warning(predict(fit, times = 9, over = transform(men, age = replace(age, 2, NA))), "left out")
  expect_refused(predict(fit, men, within = "sex"), "newdata or within, not both")
  expect_refused(predict(fit, within = "extent"), "rows that have it with `over`")

  ratios <- effects(fit, within = "sex")
  expect_equal(sort(ratios$estimate[ratios$term == "rx"]), sort(with(effects(fit), estimate[term == "rx"])))
  expect_equal(nrow(hazard_ratio(fit, "rx", times = 500, within = "sex")), 4)
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_equal(plot(fit, "effects", within = "sex")$estimate[-c(1, 4)], ratios$estimate[1:4])
  expect_equal(plot(fit, times = c(500, 1000), within = "sex")$estimate[c(2, 4)], found$estimate)
  expect_equal(plot(fit, times = c(500, 1000), over = men)$estimate[2], found$estimate[2])
  expect_equal(nrow(plot(fit, "hazard_ratio", term = "rx", times = c(500, 900), within = "sex")), 8)
})

test_that("each row may have its own given time", {
  rows <- transform(lung[1:3, ], time = c(100, NA, 300))
  for (fit in list(smooth_run(Surv(time, status) ~ age, lung), quick(Surv(time, status) ~ sex, lung))) {
    found <- predict(fit, rows, times = 400, given = "time")
    alone <- function(i) predict(fit, rows[i, ], times = 400, given = rows$time[i])$estimate
    expect_equal(found$estimate, c(alone(1), NA, alone(3)))
    expect_equal(predict(fit, rows[1, ], times = 400, given = "time")$estimate, alone(1))
    expect_refused(predict(fit, rows, given = "tim"), "no column \"tim\"")
  }
})

test_that("a path follows the row that holds", {
  fit <- smooth_run(Surv(start, stop, event) ~ transplant + age, survival::heart, id = id)
  path <- data.frame(start = c(0, 100), stop = c(100, 900), transplant = factor(0:1), age = 0)
  each <- predict(fit, path, "cumulative_hazard", c(100, 300))$estimate
  found <- predict(fit, type = "cumulative_hazard", times = 300, path = path)
  expect_equal(found$estimate, each[1] + each[4] - each[3])
  both <- rbind(transform(path, id = "never", transplant = factor(0, 0:1)), transform(path, id = "late"))
  gap <- survival_contrast(fit, "cumulative_hazard", 300, "late", "never", path = both)
  expect_equal(gap$estimate, found$estimate - each[2])
  skip_if_not_installed("ggplot2")
  expect_equal(levels(ggplot2::autoplot(fit, path = both)$data$curve), c("id = never", "id = late"))
})

test_that("a forecast sums the censored subjects' chances", {
  fit <- quick(Surv(time, status) ~ sex, lung)
  open <- lung[lung$status == 1, ]
  found <- erlang_forecast(fit, 100)
  chance <- function(i) 1 - predict(fit, open[i, ], times = open$time[i] + 100, given = open$time[i])$estimate
  few <- erlang_forecast(fit, 100, newdata = open[1:4, ], given = "time")
  expect_equal(few$estimate, sum(sapply(1:4, chance)), tolerance = 1e-3)
  expect_equal(erlang_forecast(fit, 100, newdata = open, given = "time")$estimate, found$estimate, tolerance = 0.01)
  expect_equal(sum(erlang_forecast(fit, 100, within = "sex")$estimate), found$estimate, tolerance = 1e-3)
  expect_gt(erlang_forecast(fit, counts = 2, newdata = open, given = -50, dropout = 1e-4)$lower, 50)
  expect_refused(erlang_forecast(fit, 1, counts = 1), "not both")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_equal(plot(fit, "forecast", times = 100)$estimate, sum(lung$status == 2) + c(0, found$estimate))
  skip_if_not_installed("ggplot2")
  expect_equal(nlevels(ggplot2::autoplot(fit, "forecast", within = "sex")$data$curve), 2)
})
