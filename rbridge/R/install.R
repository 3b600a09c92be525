#' Set up the Python side
#'
#' Makes the virtual environment `r-erlangsurv`, installs the dependencies in it, and compiles the samplers, so that the
#' first fit is quick. Run it once, and again after an upgrade. The package then uses that environment, unless you or
#' another package have chosen a Python, as with `RETICULATE_PYTHON` or [reticulate::use_virtualenv()].
#'
#' If the machine has no suitable Python, reticulate 1.41 or later downloads one.
#'
#' @param python The path of a Python 3.11 or later to make the environment from. By default, the first suitable one on
#'   the `PATH`.
#' @param into The path of an existing Python to install into, in place of making an environment.
#' @param compile Whether to compile the samplers, which takes about a minute.
#' @return The path of the Python that was installed into, invisibly.
#' @examples
#' \dontrun{
#' install_erlangsurv()
#' }
#' @export
install_erlangsurv <- function(python = NULL, into = NULL, compile = TRUE) {
  if (!is.null(python) && !is.null(into)) stop_data("Give `python` or `into`, not both.")
  target <- if (is.null(into)) environment_python() else find_python(into)
  fresh <- is.null(into) && (!is.null(python) || !suitable(target))
  if (fresh) {
    source <- find_python(python)
    on.exit(if (!environment_ready()) unlink(environment_folder(), recursive = TRUE))
    run_python(source, c("-m", "venv", "--clear", environment_folder()), "make an environment")
  }
  message("Installing the Python dependencies for ", target)
  run_python(target, c("-m", "pip", "install", "--quiet", requirements()), "install the dependencies")
  if (check_flag(compile, "compile")) {
    message("Compiling the samplers. This takes about a minute, and happens once.")
    program <- "import sys; sys.path[:0] = sys.argv[1:]; import erlangsurv._fronts.r.compiling as c; c.compile_all()"
    run_python(target, c("-c", program, python_folder()), "compile the samplers")
  }
  chosen <- Sys.getenv("RETICULATE_PYTHON")
  if (is.null(into) && nzchar(chosen)) message("R will use ", chosen, " until you unset RETICULATE_PYTHON.")
  message(if (reticulate::py_available()) "Done. Restart R before fitting." else "Done.")
  invisible(target)
}

# R's LD_LIBRARY_PATH can break ssl, and so pip, in a Python that it starts.
python_output <- function(python, arguments) {
  with_variables(c(LD_LIBRARY_PATH = NA), {
    suppressWarnings(system2(python, shQuote(arguments), stdout = TRUE, stderr = TRUE))
  })
}

succeeds <- function(python, arguments) {
  nzchar(Sys.which(python)) && is.null(attr(python_output(python, arguments), "status"))
}

run_python <- function(python, arguments, purpose) {
  output <- python_output(python, arguments)
  if (!is.null(attr(output, "status"))) {
    log <- tempfile("erlangsurv-", dirname(tempdir()), ".log")
    writeLines(output, log)
    cause <- sprintf("\n%s", utils::tail(grep("^(ERROR|error):", output, value = TRUE), 2))
    stop_setup("Could not ", purpose, ". The full output is in ", log, ".", paste(cause, collapse = ""))
  }
}

stop_setup <- function(...) stop(condition_of(c("erlangsurv_setup_error", "error"), paste0(...)))

old_reticulate <- function() utils::packageVersion("reticulate") < "1.34"

old_reticulate_note <- function() {
  if (old_reticulate()) ". This reticulate fails on Python 3.12 and later: use 3.11, or upgrade reticulate"
}

# Reticulate can only embed a Python that has a shared library.
suitable <- function(python) {
  probe <- paste0(
    "import ensurepip, sys, sysconfig; get = sysconfig.get_config_var; ",
    "assert (3, 11) <= sys.version_info < ", if (old_reticulate()) "(3, 12)" else "(4,)", "; ",
    "assert sys.platform != 'linux' or get('Py_ENABLE_SHARED') or 'conda' in sys.base_prefix"
  )
  succeeds(python, c("-c", probe))
}

find_python <- function(python) {
  folders <- strsplit(Sys.getenv("PATH"), .Platform$path.sep, fixed = TRUE)[[1]]
  commands <- c("python3", "python", "python.exe", paste0("python3.", 11:14))
  found <- Find(suitable, if (is.null(python)) t(outer(folders, commands, file.path)) else python)
  if (is.null(found) && is.null(python) && !is.null(py_require())) {
    message("No suitable Python was found, so reticulate will download one.")
    found <- Find(suitable, tryCatch(reticulate::py_config()$python, error = function(problem) NULL))
  }
  if (is.null(found)) {
    stop_setup(
      if (is.null(python)) "No suitable Python was found" else paste("The Python", python, "is missing or unsuitable"),
      ". erlangsurv needs 3.11 or later, with venv and a shared library (on Debian: apt-get install python3-venv ",
      "python3-dev). Install one, or give its path as `python`", old_reticulate_note(), "."
    )
  }
  found
}
