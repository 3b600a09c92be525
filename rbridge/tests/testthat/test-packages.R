library(survival)

brief_cox <- function(...) {
  call <- match.call()
  call[[1]] <- quote(erlangreg)
  call[c("varying", "smooth", "seed", "draws", "progress")] <- list(FALSE, FALSE, 1, 200, FALSE)
  need_python() # nolint: object_usage_linter.
  eval(call, parent.frame())
}

mgus <- with(survival::mgus2[1:400, ], data.frame(
  time = ifelse(pstat == 1, ptime, futime) + seq_along(age) / 1000, code = ifelse(pstat == 1, 1, 2 * death),
  age = age, sex = sex, mspike = mspike
))
mgus$state <- factor(mgus$code, 0:2, c("censored", "pcm", "death"))

test_that("Score() cross-validates a fit beside coxph's", {
  skip_if_not_installed("riskRegression")
  data <- survival::veteran
  fit <- brief_cox(Surv(time, status) ~ karno + celltype, data = data)
  cox <- coxph(Surv(time, status) ~ karno + celltype, data = data, x = TRUE)
  expect_no_warning(scored <- riskRegression::Score(
    list(ours = fit, cox = cox), Surv(time, status) ~ 1, data, times = 90, split.method = "bootcv", B = 2, seed = 1,
    progress.bar = NULL
  ))
  expect_equal(scored$Brier$score$Brier[2], scored$Brier$score$Brier[3], tolerance = 0.05)
  expect_equal(scored$AUC$score$AUC[1], scored$AUC$score$AUC[2], tolerance = 0.03)
  new <- transform(data[1:3, ], karno = c(30, NA, 80))
  expect_equal(as.vector(t(riskRegression::predictRisk(fit, new, c(90, 30)))),
               1 - predict(fit, new, times = c(90, 30))$estimate)
})

test_that("Score() takes competing causes, and erlang_validate() agrees with it", {
  skip_if_not_installed("riskRegression")
  Hist <- prodlim::Hist # nolint: object_name_linter.
  fit <- brief_cox(Surv(time, state) ~ age + sex, data = mgus)
  cox <- riskRegression::CSC(Hist(time, code) ~ age + sex, data = mgus)
  score <- function(...) {
    riskRegression::Score(list(ours = fit, cox = cox), Hist(time, code) ~ 1, mgus, cause = 2, progress.bar = NULL, ...)
  }
  expect_no_warning(scored <- score(times = c(60, 120)))
  brier <- split(scored$Brier$score$Brier, scored$Brier$score$model)
  expect_equal(brier$ours, brier$cox, tolerance = 0.02)
  found <- erlang_validate(fit, mgus, c(60, 120), cause = "death")
  expect_equal(found$table$brier, brier$ours)
  expect_equal(found$table$brier_km, brier$`Null model`)
  expect_equal(found$table$auc, scored$AUC$score$AUC[1:2])
  risk <- riskRegression::predictRisk(fit, mgus, 120, "death")[, 1]
  weighted <- finegray(Surv(time, state) ~ risk, cbind(mgus, risk), etype = "death")
  theirs <- concordance(Surv(fgstart, fgstop, fgstatus) ~ risk, weighted, weights = fgwt, reverse = TRUE)
  expect_equal(found$concordance, theirs$concordance, tolerance = 1e-6)
  expect_no_warning(crossed <- score(times = 120, split.method = "bootcv", B = 2, M = 300, seed = 1))
  expect_equal(crossed$Brier$score$Brier[2], crossed$Brier$score$Brier[3], tolerance = 0.03)
})

test_that("a model of rotterdam is validated on gbsg as Score() and concordance() do it", {
  skip_if_not_installed("riskRegression")
  old <- transform(survival::rotterdam, rfstime = ifelse(recur == 1, rtime, dtime), status = pmax(recur, death))
  new <- transform(survival::gbsg, size = cut(size, c(0, 20, 50, Inf), levels(old$size)))
  fit <- brief_cox(Surv(rfstime, status) ~ size + log(1 + nodes) + I(grade > 2), data = old)
  found <- erlang_validate(fit, new, c(730, 1826))
  scored <- riskRegression::Score(list(fit), Surv(rfstime, status) ~ 1, new, times = c(730, 1826), se.fit = FALSE)
  expect_equal(c(found$table$brier_km, found$table$brier), scored$Brier$score$Brier)
  expect_equal(found$table$auc, scored$AUC$score$AUC)
  new$risk <- riskRegression::predictRisk(fit, new, 1826)[, 1]
  expect_equal(found$concordance, concordance(Surv(rfstime, status) ~ risk, new, reverse = TRUE)$concordance)
  expect_output(print(found), "686 subjects with 299 events")
  withr::local_pdf(NULL)
  expect_equal(ggplot2::layer_data(ggplot2::autoplot(found, time = 730), 4)$y, plot(found, time = 730)$observed)
  expect_refused(plot(found, time = 1), "730, 1826")
  expect_refused(erlang_validate(fit, new, 5000), "earlier times")
})

test_that("new rows' status is read as the fit read its own", {
  lung$sex <- c("m", "f")[lung$sex]
  fit <- quick(Surv(time, status) ~ sex, lung)
  men <- transform(lung, status = ifelse(sex == "m", status, 1), sex = replace(sex, 1, NA))
  expect_warning(found <- erlang_validate(fit, men, 300), "row 1", class = "erlangsurv_missing_warning")
  expect_output(print(found), "227 subjects with 111 events")
  expect_output(print(erlang_validate(fit, subset(lung, status == 1), 300)), "with 0 events")
  expect_refused(erlang_validate(fit, transform(lung, status = status - 1), 300), "has not seen")
  opened <- read_erlangsurv(write_erlangsurv(fit, withr::local_tempfile()))
  expect_equal(erlang_validate(opened, lung, 300)$table, erlang_validate(fit, lung, 300)$table)
})

test_that("pec() takes a regression, groups and one sample", {
  skip_if_not_installed("pec")
  withr::local_package("prodlim")
  data <- survival::veteran
  models <- list(
    ours = brief_cox(Surv(time, status) ~ karno, data = data), cox = coxph(Surv(time, status) ~ karno, data, x = TRUE),
    groups = quick(Surv(time, status) ~ celltype, data), one = quick(Surv(time, status) ~ 1, data)
  )
  expect_no_warning(errors <- pec::pec(models, Surv(time, status) ~ 1, data = data, verbose = FALSE))
  integrated <- pec::crps(errors, times = 300)[, 1]
  expect_equal(integrated[["ours"]], integrated[["cox"]], tolerance = 0.03)
  expect_equal(integrated[["one"]], integrated[["Reference"]], tolerance = 0.03)
  expect_lt(integrated[["groups"]], 0.95 * integrated[["one"]])
})

test_that("emmeans() gives coxph's contrasts, and one for each cause", {
  skip_if_not_installed("emmeans")
  # Age is centred, since the prior holds back an interaction with a number that is far from 0, and coxph does not.
  formula <- Surv(time, status) ~ factor(sex) * log(age / 62) + strata(ph.ecog > 0)
  data <- subset(lung, !is.na(ph.ecog))
  contrast <- function(model) summary(pairs(emmeans::emmeans(model, ~ sex | age, at = list(age = c(55, 70)))))
  expect_no_warning(ours <- contrast(brief_cox(formula, data = data)))
  theirs <- contrast(coxph(Surv(time, status) ~ factor(sex) * log(age / 62) + strata(ph.ecog > 0), data))
  expect_equal(ours$contrast, theirs$contrast)
  expect_lt(max(abs(ours$estimate - theirs$estimate) / theirs$SE), 0.5)
  expect_equal(ours$SE, theirs$SE, tolerance = 0.15)
  causes <- brief_cox(Surv(time, state) ~ age + sex, data = mgus)
  ratios <- summary(pairs(emmeans::emmeans(causes, ~ sex | cause), reverse = TRUE), type = "response")
  expect_equal(ratios$ratio, exp(unname(coef(causes)[paste0("sexM_", ratios$cause)])))
  expect_error(emmeans::emmeans(instant(Surv(time, status) ~ age, lung), "age"), "erlangreg")
})

test_that("mice::pool() is quiet, follows coxph's, and keeps causes and groups apart", {
  skip_if_not_installed("mice")
  data <- transform(mgus[c("time", "state", "sex", "age")], age = replace(age, 1:80 * 5, NA))
  imputed <- mice::mice(data, m = 2, maxit = 1, seed = 1, printFlag = FALSE)
  pooled <- function(fits) expect_no_warning(mice::pool(fits))$pooled
  ours <- pooled(with(imputed, brief_cox(Surv(time, state) ~ sex + age)))
  theirs <- pooled(with(imputed, coxph(Surv(time, state == "death") ~ sex + age)))
  expect_equal(as.character(ours$term), c("sexM_pcm", "age_pcm", "sexM_death", "age_death"))
  expect_lt(max(abs(ours$estimate[3:4] - theirs$estimate) / sqrt(theirs$t)), 0.5)
  expect_equal(ours$t[3:4] / theirs$t, c(1, 1), tolerance = 0.25)
  groups <- pooled(with(imputed, quick(Surv(time, state != "censored") ~ sex)))
  expect_equal(as.character(groups$term), c("F: median", "F: rmst", "M: median", "M: rmst"))
})

test_that("the model frame, the model matrix and the residuals are coxph's", {
  data <- transform(lung, ph.ecog = pmin(ph.ecog, 2))
  attr(data$age, "label") <- "Age in years"
  formula <- Surv(time, status) ~ strata(sex) + factor(ph.ecog) + age
  fit <- suppressWarnings(brief_cox(formula, data, na.action = na.exclude), classes = "erlangsurv_missing_warning")
  cox <- coxph(formula, data, na.action = na.exclude, model = TRUE)
  frame <- model.frame(fit)
  expect_equal(stats::model.response(frame), stats::model.response(model.frame(cox)))
  expect_equal(frame[c("factor(ph.ecog)", "age")], model.frame(cox)[c("factor(ph.ecog)", "age")])
  expect_equal(attr(frame$age, "label"), "Age in years")
  expect_equal(predict(fit, frame[1:2, ], times = 90)$estimate, predict(fit, data[1:2, ], times = 90)$estimate)
  design <- model.matrix(fit)
  expect_equal(labels(terms(fit))[attr(design, "assign")], c("factor(ph.ecog)", "factor(ph.ecog)", "age"))
  expect_equal(attr(design, "contrasts"), cox$contrasts)
  opened <- read_erlangsurv(write_erlangsurv(fit, withr::local_tempfile()))
  expect_equal(as.vector(unclass(model.frame(opened)[[1]])), as.vector(unclass(frame[[1]])))
  for (type in c("martingale", "deviance")) {
    expect_equal(is.na(residuals(fit, type)), is.na(residuals(cox, type)))
    expect_gt(cor(residuals(fit, type), residuals(cox, type), use = "complete.obs"), 0.98)
  }
})
