# Finding a Python and importing the package's own source into it. The user's choice of Python always comes first.

state <- new.env(parent = emptyenv())

python_folder <- function() system.file("python", package = "erlangsurv", mustWork = TRUE)

requirements <- function() {
  lines <- readLines(file.path(python_folder(), "pyproject.toml"))
  lines <- trimws(lines[-seq_len(match("dependencies = [", lines))])
  lines <- lines[seq_len(match("]", lines) - 1)]
  sub('^"(.*)",?$', "\\1", lines[startsWith(lines, '"')])
}

package_names <- function(requirements) unique(sub("[^[:alnum:]_.-].*", "", requirements))

environment_folder <- function() path.expand(file.path(reticulate::virtualenv_root(), "r-erlangsurv"))

environment_python <- function() {
  file.path(environment_folder(), if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python")
}

# An install that failed halfway leaves a Python without the dependencies.
environment_ready <- function() {
  places <- file.path(environment_folder(), c("lib/python*/site-packages", "Lib/site-packages"))
  installed <- function(name) length(Sys.glob(outer(places, paste0(name, c("", ".py")), file.path))) > 0
  file.exists(environment_python()) && all(vapply(package_names(requirements()), installed, NA))
}

# From version 1.41, reticulate can download a Python and what packages declare. NULL before that.
py_require <- function() {
  if ("py_require" %in% getNamespaceExports("reticulate")) getExportedValue("reticulate", "py_require")
}

# Once its Python runs, reticulate refuses all of a request that names any package a second time.
declare_requirements <- function(declare = py_require(), running = reticulate::py_available()) {
  if (is.null(declare)) return(invisible())
  if (!running) return(declare(requirements(), python_version = ">=3.11"))
  wanted <- requirements()
  fresh <- wanted[!vapply(wanted, package_names, "") %in% package_names(declare()$packages)]
  if (length(fresh)) declare(fresh)
}

.onLoad <- function(libname, pkgname) {
  if (!reticulate::py_available()) declare_requirements()
}

# Whether the user, or another package through py_require(), has a say in which Python runs.
python_is_chosen <- function(declare = py_require()) {
  requests <- get0(".globals", asNamespace("reticulate"))
  others <- if (!is.null(declare)) setdiff(requested_packages(declare()), package_names(requirements()))
  any(nzchar(Sys.getenv(c("RETICULATE_PYTHON", "RETICULATE_PYTHON_ENV")))) ||
    length(c(requests$required_python_version, requests$use_python_versions, others)) > 0
}

# What reticulate declares for itself, such as ipykernel in Positron, is nobody's choice.
requested_packages <- function(declared) {
  own <- vapply(declared$history, function(request) identical(request$requested_from, "reticulate"), NA)
  named <- function(requests) package_names(unlist(lapply(requests, `[[`, "packages")))
  setdiff(package_names(declared$packages), setdiff(named(declared$history[own]), named(declared$history[!own])))
}

uses_own_environment <- function() !reticulate::py_available() && !python_is_chosen() && environment_ready()

host <- function() {
  if (is.null(state$host)) state$host <- tryCatch(import_host(), error = function(problem) stop(setup_error(problem)))
  state$host
}

import_host <- function() {
  if (uses_own_environment()) reticulate::use_python(environment_python(), required = TRUE)
  if (reticulate::py_available() && isTRUE(reticulate::py_config()$ephemeral)) declare_requirements()
  # Without this, reticulate offers to download Miniconda, which install_erlangsurv() makes needless.
  with_variables(c(RETICULATE_MINICONDA_ENABLED = "FALSE"), {
    absent <- Filter(Negate(has_module), package_names(requirements()))
    if (length(absent)) stop(condition_of("error", paste("it lacks", listed(absent, 20)), plain = TRUE))
    reticulate::import_from_path("erlangsurv._fronts.r.host", python_folder())
  })
}

has_module <- function(name) !is.null(reticulate::import("importlib.util")$find_spec(name))

setup_error <- function(problem) {
  python <- if (reticulate::py_available()) reticulate::py_config()$python else Sys.getenv("RETICULATE_PYTHON")
  own <- anyDuplicated(normalizePath(dirname(c(python, environment_python())), mustWork = FALSE)) > 0
  cause <- if (isTRUE(problem$plain)) {
    conditionMessage(problem)
  } else if (!file.exists(python)) {
    "it does not exist"
  } else if (reticulate::py_available()) {
    "it is older than 3.11, or its packages are too old or damaged"
  } else {
    paste0("reticulate cannot start it", old_reticulate_note())
  }
  text <- if (!nzchar(python)) {
    "No Python could be started. Run install_erlangsurv() once, then restart R."
  } else if (own) {
    paste0("The Python ", python, " cannot be used: ", cause, ". Run install_erlangsurv() again, then restart R.")
  } else {
    paste0(
      "R is using the Python ", python, ", which cannot run erlangsurv: ", cause, ". ",
      if (file.exists(python)) paste0("To install into it, run install_erlangsurv(into = ", deparse(python), "). "),
      "To use erlangsurv's own environment, ", if (!environment_ready()) "run install_erlangsurv() once, ",
      "restart R, and fit before anything else chooses or starts a Python (see RETICULATE_PYTHON and use_python())."
    )
  }
  condition_of(c("erlangsurv_setup_error", "error"), text, detail = conditionMessage(problem))
}

# NA unsets a variable.
with_variables <- function(values, code) {
  set <- function(to) {
    Sys.unsetenv(names(to)[is.na(to)])
    if (!all(is.na(to))) do.call(Sys.setenv, as.list(to[!is.na(to)]))
  }
  old <- Sys.getenv(names(values), NA, names = TRUE)
  on.exit(set(old))
  set(values)
  code
}

#' Whether the Python side is set up
#'
#' It downloads nothing, and does not start Python in this session.
#'
#' @return `TRUE` if fits can run, and `FALSE` if [install_erlangsurv()] is still needed.
#' @examples
#' erlangsurv_available()
#' @export
erlangsurv_available <- function() {
  if (reticulate::py_available()) return(imports_offline())
  if (uses_own_environment()) return(TRUE)
  python <- Sys.getenv("RETICULATE_PYTHON")
  if (!file.exists(python) || dir.exists(python)) python <- discovered_python()
  probe <- "import sys, importlib.util as u; assert sys.version_info >= (3, 11) and all(map(u.find_spec, sys.argv[1:]))"
  length(python) == 1 && succeeds(python, c("-c", probe, package_names(requirements())))
}

# A Python that reticulate manages would fetch what it lacks.
imports_offline <- function() {
  if (is.null(state$host) && !all(vapply(package_names(requirements()), has_module, NA))) return(FALSE)
  with_variables(c(UV_OFFLINE = "1"), tryCatch(!is.null(host()), erlangsurv_setup_error = function(problem) FALSE))
}

discovered_python <- function() {
  with_variables(c(RETICULATE_MINICONDA_ENABLED = "FALSE", RETICULATE_USE_MANAGED_VENV = "no"), {
    tryCatch(suppressWarnings(reticulate::py_discover_config())$python, error = function(problem) NULL)
  })
}
