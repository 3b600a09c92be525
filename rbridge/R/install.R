#' Set up the Python side
#'
#' Makes the virtual environment `r-erlangsurv` and installs the sampler's dependencies in it. Run it once. The
#' package then uses that environment by itself, unless `RETICULATE_PYTHON` names another.
#'
#' @param python The path of a Python 3.11 or later. By default, the first suitable one on the `PATH`.
#' @return The path of the environment's Python, invisibly.
#' @examples
#' \dontrun{
#' install_erlangsurv()
#' }
#' @export
install_erlangsurv <- function(python = NULL) {
  target <- environment_python()
  if (!is.null(python) || !suitable(target)) {
    run_python(find_python(python), c("-m", "venv", "--clear", dirname(dirname(target))), "make an environment")
  }
  message("Installing the Python dependencies in ", dirname(dirname(target)))
  run_python(target, c("-m", "pip", "install", "--quiet", requirements()), "install the dependencies")
  message(if (reticulate::py_available()) "Done. Restart R before fitting." else "Done.")
  invisible(target)
}

# R's LD_LIBRARY_PATH can break ssl, and so pip, in a Python that it starts.
python_output <- function(python, arguments) {
  with_variable("LD_LIBRARY_PATH", NA, {
    suppressWarnings(system2(python, shQuote(arguments), stdout = TRUE, stderr = TRUE))
  })
}

run_python <- function(python, arguments, purpose) {
  output <- python_output(python, arguments)
  if (!is.null(attr(output, "status"))) {
    stop("Could not ", purpose, ":\n", paste(utils::tail(output, 15), collapse = "\n"), call. = FALSE)
  }
}

old_reticulate <- function() utils::packageVersion("reticulate") < "1.34"

# Reticulate can only embed a Python that has a shared library.
suitable <- function(python) {
  probe <- paste0(
    "import ensurepip, sys, sysconfig; get = sysconfig.get_config_var; ",
    "assert (3, 11) <= sys.version_info < ", if (old_reticulate()) "(3, 12)" else "(4,)", "; ",
    "assert sys.platform != 'linux' or get('Py_ENABLE_SHARED') or 'conda' in sys.base_prefix"
  )
  nzchar(Sys.which(python)) && is.null(attr(python_output(python, c("-c", probe)), "status"))
}

find_python <- function(python) {
  folders <- strsplit(Sys.getenv("PATH"), .Platform$path.sep, fixed = TRUE)[[1]]
  commands <- c("python3", "python", "python.exe", paste0("python3.", 11:14))
  found <- Find(suitable, if (is.null(python)) t(outer(folders, commands, file.path)) else python)
  if (is.null(found)) {
    stop(
      "No suitable Python was found. erlangsurv needs 3.11 or later, with venv and a shared library ",
      "(on Debian: apt-get install python3-venv python3-dev). Install one, or give its path as `python`.",
      if (old_reticulate()) " This reticulate fails on Python 3.12 and later: use 3.11, or upgrade reticulate.",
      call. = FALSE
    )
  }
  found
}
