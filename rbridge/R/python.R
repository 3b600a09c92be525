# Calling Python, and raising what it reports as R conditions.

# Arguments that are NULL are left out, so that Python's defaults apply. Returns NULL if a fit must compile first.
ask <- function(action, ...) {
  request <- Filter(Negate(is.null), list(...))
  reply <- lapply(host()$respond(action, encode(request), encode(as.list(phrases))), decode)
  if (identical(reply$stopped, "compile")) return(NULL)
  for (item in reply$warnings) warning(condition_of(c(warning_classes[[item$kind]], "warning"), item$message))
  if (identical(reply$stopped, "interrupt")) {
    signalCondition(condition_of("interrupt", ""))
    invokeRestart("abort")
  }
  if (!is.null(reply$error)) stop(python_error(reply$error, request$path))
  reply$value
}

warning_classes <- c(
  DataWarning = "erlangsurv_data_warning", ConvergenceWarning = "erlangsurv_convergence_warning",
  FitWarning = "erlangsurv_fit_warning"
)

python_error <- function(error, path) {
  text <- switch(error$kind,
    data = error$message,
    file = paste0("Cannot use the file", sprintf(" '%s'", path), ": ", error$message, "."),
    memory = "There is not enough memory. Use fewer draws, times or rows.",
    "erlangsurv failed in a way that it does not expect. Please report this, with the `detail` of this condition."
  )
  class <- if (error$kind == "data") "erlangsurv_data_error" else "erlangsurv_error"
  condition_of(c(class, "error"), text, detail = error$detail)
}

# With a progress bar, Python says on the console that it compiles. Without one, R does, so that knitr shows it too.
ask_for_fit <- function(request, progress) {
  attempt <- function(allowed) {
    do.call(ask, c("fit", request, list(progress = if (progress) "always" else FALSE, may_compile = allowed)))
  }
  fit <- attempt(progress)
  if (!is.null(fit)) return(fit)
  message("erlangsurv: compiling the sampler for this machine. This takes about half a minute, and happens once.")
  attempt(TRUE)
}
