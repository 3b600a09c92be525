pdf_text <- function(code) {
  file <- withr::local_tempfile()
  withr::with_pdf(file, code, compress = FALSE, useKerning = FALSE)
  lines <- grep("\\) Tj$", readLines(file, warn = FALSE), value = TRUE, useBytes = TRUE)
  sub("^[^(]*\\((.*)\\) Tj$", "\\1", lines)
}

test_that("a forest has its figures in columns, and ticks on both sides of 1", {
  need_python()
  data <- withr::with_seed(1, data.frame(arm = gl(2, 400), stage = gl(2, 1, 800), u = rexp(800)))
  data <- transform(data, time = u / (0.75^(arm == 2) * 9^(stage == 2)), status = u < 2)
  fit <- erlangreg(Surv(time, status) ~ arm + stage, data, varying = FALSE, seed = 1)
  ratios <- effects(fit)
  events <- paste0(rev(tapply(data$status, data$arm, sum)), "/400", collapse = " vs ")
  for (draw in c(plot, function(...) print(ggplot2::autoplot(...)))) {
    text <- pdf_text(draw(fit, "effects"))
    shown <- c(sprintf("%.2f", ratios$estimate), sprintf("%.2f to %.2f", ratios$lower, ratios$upper), events)
    expect_equal(setdiff(c(shown, "95% interval", "0.5", "1", "10"), text), character())
    expect_true(any(suppressWarnings(as.double(pdf_text(draw(fit, term = "stage", over = "time")))) == 1, na.rm = TRUE))
  }
  expect_equal(ggplot2::layer_data(ggplot2::autoplot(fit, "effects", xlim = c(0.5, 2)), 2)$x[2], NA_real_)
})
