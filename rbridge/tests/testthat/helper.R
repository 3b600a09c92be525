need_python <- function() {
  if (erlangsurv_available()) return(invisible())
  if (nzchar(Sys.getenv("CI"))) stop("The Python side is not set up.")
  testthat::skip("the Python side is not set up")
}

# A short run, for tests of what goes in and what comes out. It is not meant to converge.
quick <- function(...) {
  need_python()
  call <- match.call()
  call[[1]] <- quote(erlangsurv)
  call[c("iterations", "chains", "power", "seed")] <- list(200, 2, 1, 1)
  withCallingHandlers(
    eval(call, parent.frame()),
    erlangsurv_convergence_warning = function(condition) invokeRestart("muffleWarning")
  )
}

expect_same_fit <- function(first, second) {
  testthat::expect_equal(predict(first, times = c(5, 50))$estimate, predict(second, times = c(5, 50))$estimate)
}

# Python's own numbers for an expression in `es`, without the R package's conversions.
from_python <- function(expression) {
  reticulate::py_run_string("import erlangsurv as es")
  as.numeric(strsplit(reticulate::py_eval(sprintf("' '.join(float(x).hex() for x in %s)", expression)), " ")[[1]])
}
