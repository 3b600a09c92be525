test_that("a regression gives Python's numbers, with the columns of newdata", {
  fit <- quick(Surv(time, event) ~ log(age) * factor(sex) + I(dm^2), liver)
  new <- data.frame(id = c("a", "b"), age = c(50, 70), sex = 2, dm = 3)
  table <- predict(fit, new, times = c(10, 20))
  expect_identical(table$id, c("a", "a", "b", "b"))
  reticulate::py_run_string("import warnings; warnings.simplefilter('ignore')")
  withr::defer(reticulate::py_run_string("warnings.resetwarnings()"))
  expect_identical(table$estimate, from_python(paste(
    "es.fit(es.datasets.load_liver(), covariates='log(age) * C(sex) + I(dm**2)', iterations=200, chains=2, power=1,",
    "seed=1).survival([10, 20], newdata={'age': [50, 70], 'sex': 2, 'dm': 3})['estimate']"
  )))
  expect_error(predict(fit, transform(new, sex = 3)), "known ones are 1")
  expect_error(predict(fit, new[-2]), "'age'")
})

test_that("splines and terms that only R can evaluate work in predictions and contrasts", {
  fit <- quick(Surv(time, event) ~ splines::ns(age, 2) + cut(dm, c(0, 4, 20)), liver)
  new <- data.frame(age = 60, dm = c(2, 3, 9))
  curves <- predict(fit, new, times = 20)$estimate
  expect_identical(curves[1], curves[2])
  expect_gt(curves[1], curves[3])
  both <- survival_contrast(fit, "survival", 20, group = list(dm = 9, age = 60), reference = list(dm = 2, age = 60))
  expect_equal(both$estimate, curves[3] - curves[1])
  expect_match(tidy(fit)$term, "^age: ", all = FALSE)
})
