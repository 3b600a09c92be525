test_that("a caption is wrapped to a narrow panel, and loses no word", {
  withr::local_pdf(NULL, width = 9, height = 4)
  text <- "Adjusted: averaged over the 137 subjects in the data, with all of them set to each trt"
  plot(1)
  expect_equal(fitted_to_panel(text, 0.65), text)
  par(mfrow = c(1, 3))
  plot(1)
  wrapped <- fitted_to_panel(text, 0.65)
  expect_lte(strwidth(wrapped, "inches", cex = 0.65 / par("cex")), par("pin")[1])
  expect_equal(gsub("\n", " ", wrapped), text)
})

test_that("stacked states are shaded past the data", {
  need_python()
  skip_if_not_installed("ggplot2")
  rows <- data.frame(time = 1:60 / 7, status = factor(rep(c("censored", "ill", "dead"), 20)))
  fit <- erlangsurv(Surv(time, status) ~ 1, rows, baseline = "smooth", seed = 1)
  shaded <- function(times) {
    layers <- ggplot2::ggplot_build(ggplot2::autoplot(fit, "states", times = times))$data
    unlist(lapply(layers, `[[`, "xmin"))
  }
  expect_equal(shaded(c(1, 20)), 60 / 7)
  expect_null(shaded(c(1, 5)))
})
