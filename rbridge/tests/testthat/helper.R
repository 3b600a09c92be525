# The Makefile runs one tier of tests at a time. Without a tier, all run.
left_out <- function(...) invisible()
slow_test_that <- if (Sys.getenv("ERLANGSURV_TIER") == "quick") left_out else testthat::test_that
if (Sys.getenv("ERLANGSURV_TIER") == "slow") test_that <- left_out

need_python <- function() {
  if (erlangsurv_available()) return(invisible())
  if (nzchar(Sys.getenv("CI"))) stop("The Python side is not set up.")
  testthat::skip("the Python side is not set up")
}

# A short run, for tests of what goes in and what comes out. It is not meant to converge, and may drop rows.
short_run <- function(fitter, settings) {
  function(...) {
    need_python()
    call <- match.call()
    call[[1]] <- fitter
    call[names(settings)] <- settings
    expected <- c("convergence", "missing", if (settings$chains == 1) "fit")
    suppressWarnings(eval(call, parent.frame()), classes = paste0("erlangsurv_", expected, "_warning"))
  }
}
quick <- short_run(quote(erlangsurv), list(iterations = 200, chains = 2, power = 1, seed = 1))
instant <- short_run(quote(erlangsurv), list(iterations = 8, chains = 1, power = 1, seed = 1))

lung <- survival::lung

expect_refused <- function(code, pattern) {
  problem <- testthat::expect_error(code, pattern, class = "erlangsurv_data_error")
  expect_no_python(conditionMessage(problem))
}

python_spellings <- paste(
  "\\b(True|False|None|nan|inf|DataFrame|dicts?|Traceback|ValueError|TypeError|KeyError|DataError|time_upper)\\b",
  "\\b[0-9]+[.]0( vs|:|,|$)", "\\bC[(]", "[*][*]", "[.]py\\b", "\\b(np|pd|es|Fit)[.]", "[a-z]=['0-9a-z{]",
  "\\bregress[(]", sep = "|"
)

expect_no_python <- function(text) testthat::expect_equal(grep(python_spellings, text, value = TRUE), character())

expect_same_fit <- function(first, second) {
  testthat::expect_equal(predict(first, times = c(5, 50))$estimate, predict(second, times = c(5, 50))$estimate)
}

expect_like_cox <- function(fit, cox) {
  errors <- sqrt(diag(vcov(cox)))[seq_along(coef(cox))]
  testthat::expect_named(coef(fit), names(coef(cox)))
  testthat::expect_lt(max(abs(coef(fit) - coef(cox)) / errors), 0.5)
  testthat::expect_lt(max(abs(sqrt(diag(vcov(fit))) / errors - 1)), 0.15)
}

# Python's own numbers for an expression in `es`, without the R package's conversions.
from_python <- function(expression) {
  reticulate::py_run_string("import erlangsurv as es")
  as.numeric(strsplit(reticulate::py_eval(sprintf("' '.join(float(x).hex() for x in %s)", expression)), " ")[[1]])
}
