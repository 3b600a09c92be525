#' An overview of erlangsurv
#'
#' Smooth survival, hazard and density curves with credible intervals. Write [erlangsurv()] where you would write
#' [survival::survfit()], and [erlangreg()] where you would write [survival::coxph()]. Run [install_erlangsurv()] once
#' first. `vignette("erlangsurv")` is a worked analysis.
#'
#' | to answer | use |
#' | --- | --- |
#' | What do survival and the hazard look like? | [predict()][predict.erlangsurv()], [plot()][plot.erlangsurv()] |
#' | How do two groups differ? | [survival_contrast()], [proportional_hazards()] |
#' | Which covariates matter? | [summary()][summary.erlangreg()], [hazard_ratio()], [plot()][plot.erlangreg()] |
#' | Which cause comes first? | a factor status, and `type = "incidence"` |
#' | Who is well, ill or dead? | [erlang_illness_death()], and `type = "occupancy"` |
#' | What if rows are clustered, or events repeat? | `frailty()`, `cluster()` or `recurrent`; [erlang_frailties()] |
#' | What of the long term? | [erlang_tail()], [erlang_background()], [erlang_project()] |
#' | How many more events will come? | [erlang_forecast()] |
#' | Does the model predict new subjects? | [erlang_validate()], [other packages][erlangsurv-packages] |
#' | Can I trust the fit? | its warnings, [erlang_diagnostics()] and [erlang_check()] |
#' | How do I share it? | [erlang_report()], [write_erlangsurv()] |
#'
#' @inherit erlangsurv references
#' @name erlangsurv-package
NULL
