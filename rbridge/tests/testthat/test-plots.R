colon <- subset(survival::colon, etype == 2)[1:300, ]

picture <- function(code) {
  file <- withr::local_tempfile()
  withr::with_png(file, code)
  unname(tools::md5sum(file))
}

built <- function(plot) ggplot2::ggplot_build(plot)$data

slow_test_that("each argument changes the picture, or gets a warning", {
  fit <- instant(Surv(time, status) ~ rx, colon)
  changes <- list(
    col = 1:3, lty = 1, lwd = 4, group = "Lev", xlim = c(0, 900), ylim = c(0.5, 1), main = "A", xlab = "B", log = "y",
    conf.int = FALSE, mark.time = TRUE, fun = "event", at_risk = TRUE, legend = "left", overlay = FALSE, given = 300
  )
  for (draw in c(plot, function(...) print(ggplot2::autoplot(...)))) {
    pictures <- lapply(0:length(changes), function(i) picture(do.call(draw, c(list(fit), changes[i]))))
    expect_equal(anyDuplicated(pictures), 0)
    expect_warning(picture(draw(fit, colour = 1)), "'colour'", class = "erlangsurv_argument_warning")
    expect_warning(picture(draw(fit, "hazard", mark.time = TRUE)), "'mark.time' was not used")
  }
  expect_false(picture(plot(fit, las = 1)) == picture(plot(fit)))
  expect_false(picture(list(plot(fit), lines(fit, col = 1))) == picture(plot(fit)))
})

test_that("arms get a curve each, and the numbers at risk are survfit's", {
  withr::local_pdf(NULL)
  alone <- instant(Surv(time, status) ~ sex, colon)
  expect_equal(plot(alone, times = 1:2), predict(alone, by = "sex", times = 1:2))
  fit <- instant(Surv(time, status) ~ rx + age, colon)
  expect_message(plot(fit, times = 1:2), "by = \"rx\"")
  expect_equal(plot(fit, by = "rx", times = 1:2), predict(fit, by = "rx", times = 1:2))
  two <- plot(fit, group = list(rx = "Lev"), reference = list(rx = "Obs"), times = 1:2)
  expect_equal(two$estimate, predict(fit, by = "rx", times = 1:2)$estimate[1:4])
  counts <- utils::tail(built(ggplot2::autoplot(fit, by = "rx", at_risk = c(0, 1000))), 1)[[1]]
  km <- summary(survival::survfit(Surv(time, status) ~ rx, colon), times = c(0, 1000))
  expect_equal(counts$label, km$n.risk[order(km$time)])
})

test_that("curves are drawn from their start, on every axis that has a place for it", {
  withr::local_pdf(NULL)
  starts <- function(drawn) unlist(drawn[1, c("time", "estimate")], use.names = FALSE)
  fit <- instant(Surv(time, status) ~ karno, survival::veteran)
  expect_equal(starts(plot(fit)), c(0, 1))
  expect_equal(starts(ggplot2::autoplot(fit, newdata = data.frame(karno = 20), xlim = c(0, 200))$data), c(0, 1))
  for (type in c("cumhaz", "rmst")) expect_equal(starts(plot(fit, type)), c(0, 0))
  expect_equal(starts(plot(fit, fun = "event")), c(0, 0))
  expect_equal(with(plot(fit, given = 33), estimate[time == 33]), 1)
  expect_gt(starts(expect_silent(plot(fit, "cumhaz", log = "xy")))[1], 0)
  expect_equal(starts(plot(instant(Surv(time * 0 + 500, time + 500, status) ~ 1, lung))), c(500, 1))
  causes <- instant(Surv(time, factor(status * (1 + sex))) ~ 1, colon)
  for (type in c("incidence", "states")) expect_equal(starts(plot(causes, type)), c(0, 0))
})

test_that("legends name the model's variables only", {
  fit <- instant(Surv(time, status) ~ log(age) + sex, lung)
  labels <- levels(ggplot2::autoplot(fit, newdata = lung[c(2, 7), ])$data$curve)
  expect_equal(labels, c("sex = 1", "sex = 2"))
})
