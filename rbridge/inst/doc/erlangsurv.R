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
cells <- erlangreg(Surv(time, status) ~ karno + celltype + factor(trt), data = veteran, seed = 1)
cells
cox <- coxph(Surv(time, status) ~ karno + celltype + factor(trt), data = veteran)
exp(coef(cox))

par(mfrow = c(1, 2), mar = c(4, 4, 2, 1))
plot(cells, "effect", term = "karno", over = "time", xlab = "Days")
abline(h = exp(coef(cox)["karno"]), lty = 2)
plot(cells, by = "trt", at_risk = TRUE, xlim = c(0, 400), xlab = "Days")

## ----validation, fig.width = 5, fig.height = 4.8------------------------------------------------------------
dutch <- transform(subset(rotterdam, nodes > 0), days = ifelse(recur == 1, rtime, dtime), event = pmax(recur, death))
german <- transform(gbsg, days = rfstime, event = status)
prognosis <- Surv(days, event) ~ age + log(nodes) + log1p(pgr) + hormon
validation <- erlang_validate(erlangreg(prognosis, data = dutch, seed = 1), german, times = c(730, 1825))
validation
concordance(coxph(prognosis, data = dutch), newdata = german)$concordance

par(mar = c(4, 4, 1, 1))
plot(validation)

## ----cgd----------------------------------------------------------------------------------------------------
infections <- erlangreg(Surv(tstart, tstop, status) ~ treat, data = cgd, id = id, recurrent = TRUE, seed = 1)
effects(infections)
summary(coxph(Surv(tstart, tstop, status) ~ treat + cluster(id), data = cgd))$conf.int
predict(infections, type = "mean_count", by = "treat", times = 365)

## ----mgus---------------------------------------------------------------------------------------------------
mgus <- transform(mgus2, months = ifelse(pstat == 1, ptime, futime))
mgus$first <- factor(ifelse(mgus$pstat == 1, 1, 2 * mgus$death), 0:2, c("neither", "progression", "death"))
causes <- erlangsurv(Surv(months, first) ~ 1, data = mgus, seed = 1)
predict(causes, type = "incidence", times = 240)
summary(survfit(Surv(months, first) ~ 1, data = mgus), times = 240)$pstate

par(mfrow = c(1, 2), mar = c(4, 4, 1, 1))
plot(causes, type = "incidence", xlab = "Months")
plot(causes, type = "states", xlab = "Months")

## -----------------------------------------------------------------------------------------------------------
two_arms <- droplevels(subset(colon, rx != "Lev"))
deaths <- transform(subset(two_arms, etype == 2), to_death = time / 365.25, died = status)
recurrences <- transform(subset(two_arms, etype == 1), to_recurrence = time / 365.25, recurred = status)
patients <- cbind(deaths[c("rx", "age", "to_death", "died")], recurrences[c("to_recurrence", "recurred")])
patients$sex <- ifelse(deaths$sex == 1, "male", "female")
rows <- erlang_illness_death(patients, illness = c("to_recurrence", "recurred"), death = c("to_death", "died"))
summary(survfit(Surv(entry, time, event) ~ rx, data = rows, id = id, istate = state), times = 5)$pstate

## ----colon--------------------------------------------------------------------------------------------------
population <- erlang_background(survexp.us, age = "age", sex = "sex", year = 1990, ratio = 0.6)
arms <- erlangsurv(
  Surv(entry, time, event) ~ rx, data = rows, id = id, istate = state, clock = "reset", background = population,
  death = "dead", baseline = "smooth", seed = 1
)
predict(arms, type = "occupancy", times = 5)
waning <- erlang_project(arms, "Obs", wane = c(8, 12))
survival_contrast(waning, "rmst", times = c(8, 40), discount = log(1.035))

par(mfrow = c(1, 2), mar = c(4, 4, 2, 1))
plot(waning, type = "states", xlim = c(0, 40), xlab = "Years")

