## ---- include = FALSE---------------------------------------------------------------------------------------
knitr::opts_chunk$set(
  comment = "#>", collapse = TRUE, fig.width = 9, fig.height = 3.8, eval = erlangsurv::erlangsurv_available()
)
options(digits = 3, width = 110)

## ----liver--------------------------------------------------------------------------------------------------
library(survival)
library(erlangsurv)
fit <- erlangsurv(Surv(time, event) ~ 1, data = liver, seed = 1)
fit

par(mfrow = c(1, 2), mar = c(4, 4, 1, 1))
plot(fit, xlab = "Months")
plot(fit, type = "hazard", xlab = "Months")

## -----------------------------------------------------------------------------------------------------------
km <- summary(survfit(Surv(time, event) ~ 1, data = liver), times = c(12, 24, 36))
cbind(predict(fit, times = km$time)[c(1, 2, 4, 5)], km = km$surv, km_lower = km$lower, km_upper = km$upper)
predict(fit, type = "hazard", times = c(3, 18, 36))

## -----------------------------------------------------------------------------------------------------------
cox <- coxph(Surv(time, event) ~ group, data = gastric)
summary(cox)$conf.int
cox.zph(cox)

## ----gastric------------------------------------------------------------------------------------------------
trial <- erlangsurv(Surv(time, event) ~ group, data = gastric, seed = 1)
proportional_hazards(trial)

par(mfrow = c(1, 2), mar = c(4, 4, 1, 1))
plot(trial, xlab = "Days", at_risk = TRUE)
plot(trial, type = "hazard_ratio", xlab = "Days")
abline(h = exp(coef(cox)), lty = 2)

survival_contrast(trial, "rmst", times = c(365, 730, 1095))

## ----veteran------------------------------------------------------------------------------------------------
cells <- erlangreg(Surv(time, status) ~ karno + celltype + factor(trt), data = veteran, varying = "karno", seed = 1)
cells

par(mfrow = c(1, 2), mar = c(4, 4, 1, 1))
plot(cells, "effect", term = "karno", over = "time", xlab = "Days")
plot(cells, by = "trt", at_risk = TRUE, xlim = c(0, 400), xlab = "Days")

## ----mgus---------------------------------------------------------------------------------------------------
mgus <- transform(mgus2, months = ifelse(pstat == 1, ptime, futime))
mgus$first <- factor(ifelse(mgus$pstat == 1, 1, 2 * mgus$death), 0:2, c("neither", "progression", "death"))
causes <- erlangsurv(Surv(months, first) ~ 1, data = mgus, seed = 1)
predict(causes, type = "incidence", times = 240)
summary(survfit(Surv(months, first) ~ 1, data = mgus), times = 240)$pstate

par(mfrow = c(1, 2), mar = c(4, 4, 1, 1))
plot(causes, type = "incidence", xlab = "Months")
plot(causes, type = "states", xlab = "Months")

## ----colon--------------------------------------------------------------------------------------------------
deaths <- droplevels(subset(colon, etype == 2 & rx != "Lev"))
deaths <- transform(deaths, years = time / 365.25, sex = ifelse(sex == 1, "male", "female"), year = 1986)
population <- erlang_background(survexp.us, age = "age", sex = "sex", year = "year")
arms <- erlangsurv(Surv(years, status) ~ rx, data = deaths, background = population, seed = 1)
waning <- erlang_project(arms, "Obs", wane = c(8, 12))
survival_contrast(waning, "rmst", times = c(8, 40), discount = log(1.035))

par(mar = c(4, 4, 1, 1))
plot(waning, xlim = c(0, 40), xlab = "Years")

