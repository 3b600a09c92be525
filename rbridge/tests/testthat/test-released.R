# The first release made these fits, of the first 40 rows of survival::lung, and the predictions beside them.
released <- readRDS(test_path("released", "release.rds"))

test_that("fits that went through saveRDS still predict, print in R's words and plot", {
  need_python()
  withr::local_pdf(NULL)
  for (name in names(released$fits)) {
    fit <- released$fits[[name]]
    newdata <- if (length(fit$variables)) released$newdata
    expect_equal(predict(fit, newdata, times = 200)$estimate, released$survival_at_200[[name]], label = name)
    expect_no_python(c(capture.output(fit), tidy(fit)$term))
    expect_equal(plot(fit, newdata = newdata, times = c(200, 300))$estimate[1], released$survival_at_200[[name]][1])
  }
  expect_equal(levels(predict(released$fits$logical)$group), c("FALSE", "TRUE"))
  expect_equal(survival_contrast(released$fits$logical, times = 200, group = "True")$estimate,
               diff(released$survival_at_200$logical))
})

test_that("an old fit's scale() is refused once its data have changed", {
  need_python()
  fit <- released$fits$scaled
  fit$call$data <- quote(survival::lung[1:100, ])
  expect_refused(predict(fit, released$newdata), "scale\\(age\\) depends on the rows that were fitted")
})

test_that("files of format 1 still predict", {
  need_python()
  fit <- read_erlangsurv(test_path("released", "translated.erlangsurv"))
  expect_equal(predict(fit, released$newdata, times = 200)$estimate, released$survival_at_200$translated)
  expect_no_python(capture.output(fit))
  fit <- read_erlangsurv(test_path("released", "evaluated.erlangsurv"))
  newdata <- stats::setNames(data.frame(c("(0,60]", "(60,100]"), c(FALSE, TRUE)), fit$variables)
  expect_equal(predict(fit, newdata, times = 200)$estimate, released$survival_at_200$evaluated)
})

test_that("a name in a file is never evaluated", {
  data <- stats::setNames(lung[c("time", "status", "age")], c("time", "status", "Sys.setenv(RAN = age)"))
  fit <- read_erlangsurv(write_erlangsurv(instant(Surv(time, status) ~ ., data), withr::local_tempfile()))
  expect_refused(predict(fit, data.frame(age = 50)), "no column")
  expect_refused(update(fit), "holds no R code")
  expect_equal(Sys.getenv("RAN"), "")
})

test_that("a fit from Python prints and predicts in R's words", {
  need_python()
  path <- withr::local_tempfile()
  theirs <- from_python(paste0(
    "es.load(es.regress(es.datasets.load_liver().assign(old=lambda d: d.age > 60, arm=lambda d: 1.0 * d.sex), ",
    "'old + C(arm, Treatment(2.0)) + I(dm**2)', seed=1).save('", path, "'))",
    ".survival(12, newdata={'old': True, 'arm': 2, 'dm': 3})['estimate']"
  ))
  fit <- read_erlangsurv(path)
  expect_equal(predict(fit, data.frame(old = TRUE, arm = 2, dm = 3), times = 12)$estimate, theirs)
  expect_equal(effects(fit)$comparison[1:2], c("TRUE vs FALSE", "1 vs 2"))
  expect_no_python(c(capture.output(fit), fit$text, tidy(fit)$term))
})
