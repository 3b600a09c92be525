# R's words for the advice in Python's messages. Each name is a template given to `code` in erlangsurv/_spelling.py,
# and each {} takes a value. tests/test_spelling.py checks that none is missing.

phrases <- c(
  "censored=" = "`censored`, which only the Python package takes",
  "check()" = "erlang_check()",
  "covariates={}" = "{} as a numeric term of the formula",
  "entry=" = "Surv(start, stop, status)",
  "event_value=" = "a comparison, as in Surv(time, status == 2)",
  "Fit.contrast" = "survival_contrast()",
  "given={}" = "given = {}",
  "group=" = "a factor in the formula",
  "group= and reference=" = "`group` and `reference`",
  "group={}" = "erlangsurv() with {} in the formula",
  "group={{{}: value}}" = "group = list({} = value)",
  "iterations={}" = "iterations = {}",
  "missing='drop'" = "na.action = na.omit",
  "plot()" = "plot()",
  "power={}" = "power = {}",
  "reference={{{}: value}}" = "reference = list({} = value)",
  "regress()" = "erlangreg()",
  "regress(..., varying=)" = "erlangreg() and its `varying`",
  "resolution={}" = "resolution = {}",
  "rounding={}" = "rounding = {}",
  "sampler={}" = "sampler = {}",
  "time_upper" = "Surv(lower, upper, type = 'interval2')"
)
