test_that("contrasts and the verdict on the gastric trial are right", {
  need_python()
  fit <- erlangsurv(Surv(time, event) ~ group, gastric, seed = 1)
  contrast <- survival_contrast(fit, "rmst", 730, group = "Chemotherapy+Radiation", reference = "Chemotherapy")
  expect_equal(contrast$estimate, diff(predict(fit, type = "rmst", times = 730)$estimate))
  expect_false(proportional_hazards(fit)$proportional)
  expect_output(print(proportional_hazards(fit)), "does not describe")
  expect_equal(tidy(fit)$estimate[tidy(fit)$term == "median"], quantile(fit)$estimate)
  times <- simulate(fit, 4000, seed = 1)
  expect_equal(
    as.vector(tapply(times$time > 300, times$group, mean)), predict(fit, times = 300)$estimate, tolerance = 0.05
  )
})

test_that("draws and loo agree with the tables and with Python", {
  need_python()
  fit <- erlangsurv(Surv(time, event) ~ group, gastric, seed = 1)
  draws <- posterior::as_draws(fit, times = c(100, 300))
  expect_equal(c(posterior::nchains(draws), posterior::niterations(draws)), c(4, 1000))
  expect_equal(mean(draws[, , "survival[2,1]"]), predict(fit, times = 100)$estimate[2])
  expect_equal(posterior::rhat(posterior::extract_variable_matrix(draws, "alpha")), erlang_diagnostics(fit)$r_hat[1])
  score <- suppressWarnings(loo::loo(fit))
  expect_equal(nrow(score$pointwise), 90)
  expect_lt(score$estimates["p_loo", 1], 15)
})

test_that("a fit survives saveRDS and a new process, and passes to and from Python", {
  fit <- quick(Surv(time, event) ~ group, gastric)
  files <- c(withr::local_tempfile(), withr::local_tempfile(), withr::local_tempfile())
  saveRDS(fit, files[1])
  code <- sprintf("library(erlangsurv); saveRDS(predict(readRDS('%s'), times = 123), '%s')", files[1], files[2])
  system2(file.path(R.home("bin"), "Rscript"), c("-e", shQuote(code)), env = "R_TESTS=")
  expect_identical(readRDS(files[2]), predict(fit, times = 123))
  write_erlangsurv(fit, files[3])
  theirs <- from_python(sprintf("es.load('%s').survival(123)['estimate']", files[3]))
  expect_identical(theirs, predict(fit, times = 123)$estimate)
  expect_identical(predict(read_erlangsurv(files[3]), times = 123), predict(fit, times = 123))
  expect_error(read_erlangsurv(files[1]), "not a saved", class = "erlangsurv_data_error")
})

test_that("plots draw the predicted curves", {
  fit <- quick(Surv(time, event) ~ group, gastric)
  withr::local_pdf(NULL)
  expect_equal(plot(fit, "hazard"), predict(fit, type = "hazard"))
  expect_equal(plot(fit, "hazard_ratio", times = 1:2), survival_contrast(fit, "hazard", 1:2, kind = "ratio"))
  layers <- ggplot2::ggplot_build(ggplot2::autoplot(fit))$data
  expect_equal(layers[[2]]$y, predict(fit, times = unique(layers[[2]]$x))$estimate)
  expect_equal(min(layers[[4]]$y), min(survival::survfit(Surv(time, event) ~ group, gastric)$surv))
})
