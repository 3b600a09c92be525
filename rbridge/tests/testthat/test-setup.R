in_new_session <- function(code, ...) {
  suppressWarnings(system2(
    file.path(R.home("bin"), "Rscript"), c("-e", shQuote(code)), stdout = TRUE, stderr = TRUE, env = c("R_TESTS=", ...)
  ))
}

bare_python <- function(folder) {
  host()
  run_python(reticulate::py_config()$python, c("-m", "venv", "--without-pip", folder), "make an environment")
  file.path(folder, "bin", "python")
}

test_that("without the Python side, the error says what to run", {
  output <- in_new_session(
    "library(erlangsurv); erlangsurv(Surv(time, event) ~ 1, liver)",
    "RETICULATE_PYTHON=/none", paste0("WORKON_HOME=", shQuote(withr::local_tempdir()))
  )
  expect_match(output, "/none.*install_erlangsurv\\(\\)", all = FALSE)
})

slow_test_that("the user's Python is kept, and the error names it and how to install into it", {
  need_python()
  skip_on_os("windows")
  home <- withr::local_tempdir()
  bare_python(file.path(home, "r-erlangsurv"))
  withr::local_envvar(WORKON_HOME = home, RETICULATE_PYTHON = NA)
  expect_false(environment_ready())
  for (name in package_names(requirements())) dir.create(file.path(Sys.glob(file.path(home, "*/lib/*/site-p*")), name))
  expect_true(environment_ready())
  theirs <- bare_python(file.path(home, "theirs"))
  output <- in_new_session(paste0(
    "library(erlangsurv); reticulate::use_virtualenv('theirs');",
    "cat(erlangsurv_available(), reticulate::py_available()); erlangsurv(Surv(time, event) ~ 1, liver)"
  ))
  expect_match(output, "^FALSE FALSE", all = FALSE)
  expect_match(output, "lacks .*numba.*install_erlangsurv\\(into = \".*theirs/bin/python", all = FALSE)
  expect_no_python(output)
})

test_that("a failed install leaves no environment behind", {
  need_python()
  withr::local_envvar(WORKON_HOME = withr::local_tempdir(), PIP_NO_INDEX = "1", PYTHONPATH = NA, PIP_FIND_LINKS = NA)
  host()
  expect_error(
    suppressMessages(install_erlangsurv(reticulate::py_config()$python)), "install the dependencies",
    class = "erlangsurv_setup_error"
  )
  expect_false(dir.exists(environment_folder()))
})

test_that("a running managed Python is asked only for what it lacks, and other packages' requests count", {
  declared <- "numpy"
  declare <- function(more, ...) if (missing(more)) list(packages = declared) else declared <<- c(declared, more)
  declare_requirements(declare, running = TRUE)
  expect_equal(grep("^numpy", declared, value = TRUE), "numpy")
  expect_true(any(startsWith(declared, "numba>=")))
  withr::local_envvar(RETICULATE_PYTHON = NA)
  expect_true(python_is_chosen(function() list(packages = c(declared, "torch"))))
})

slow_test_that("what reticulate declares for itself, as in Positron, is nobody's choice of Python", {
  request <- function(from, ...) list(requested_from = from, packages = c(...))
  requested <- function(...) {
    requested_packages(list(packages = unique(unlist(lapply(list(...), `[[`, "packages"))), history = list(...)))
  }
  positron <- request("reticulate", "numpy", "ipykernel")
  expect_equal(requested(positron, request("erlangsurv", "numba>=0.62")), "numba")
  expect_equal(requested(positron, request("keras3", "tensorflow")), "tensorflow")
  expect_equal(requested(positron, request("R_GlobalEnv", "ipykernel>=6")), "ipykernel")
  output <- in_new_session(paste(
    "Sys.unsetenv(c('RETICULATE_PYTHON', 'RETICULATE_PYTHON_ENV')); own <- c('numpy', 'ipykernel');",
    "declared <- list(packages = own, history = list(list(requested_from = 'reticulate', packages = own)));",
    "cat(erlangsurv:::python_is_chosen(function() declared))"
  ))
  expect_equal(output, "FALSE")
})

slow_test_that("a fit that must compile says so in a message, also without a terminal", {
  need_python()
  code <- paste(
    "library(erlangsurv);",
    "cat(tryCatch(class(erlangsurv(Surv(time, event) ~ 1, liver, seed = 1)), message = conditionMessage))"
  )
  output <- in_new_session(code, paste0("ERLANGSURV_CACHE_DIR=", withr::local_tempdir()))
  expect_match(output, "^erlangsurv: compiling the sampler")
  erlangsurv(Surv(time, event) ~ 1, liver, seed = 1)
  expect_equal(in_new_session(code), "erlangsurv")
})

test_that("an environment is ready once it has every dependency, whether that is a folder or one file", {
  need_python()
  withr::local_envvar(WORKON_HOME = withr::local_tempdir())
  packages <- file.path(erlangsurv:::environment_folder(), "lib", "python3.11", "site-packages")
  for (folder in c(packages, dirname(erlangsurv:::environment_python()))) dir.create(folder, recursive = TRUE)
  file.create(erlangsurv:::environment_python())
  for (name in erlangsurv:::package_names(erlangsurv:::requirements())) {
    expect_false(erlangsurv:::environment_ready())
    source <- reticulate::import("importlib.util")$find_spec(name)$origin
    file.create(file.path(packages, if (basename(source) == "__init__.py") name else basename(source)))
  }
  expect_true(erlangsurv:::environment_ready())
})
