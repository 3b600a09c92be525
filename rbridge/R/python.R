# Finding Python, calling it, and raising what it reports as R conditions.

state <- new.env(parent = emptyenv())

python_folder <- function() system.file("python", package = "erlangsurv", mustWork = TRUE)

requirements <- function() {
  lines <- readLines(file.path(python_folder(), "pyproject.toml"))
  lines <- lines[-seq_len(match("dependencies = [", lines))]
  gsub('[ ",]', "", lines[seq_len(match("]", lines) - 1)])
}

environment_python <- function(folder = file.path(reticulate::virtualenv_root(), "r-erlangsurv")) {
  file.path(path.expand(folder), if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python")
}

.onLoad <- function(libname, pkgname) {
  if (!file.exists(environment_python()) && utils::packageVersion("reticulate") >= "1.41") {
    declare <- getExportedValue("reticulate", "py_require")
    declare(requirements(), python_version = ">=3.11")
  }
}

host <- function() {
  if (is.null(state$host)) {
    if (!reticulate::py_available() && !nzchar(Sys.getenv("RETICULATE_PYTHON")) && file.exists(environment_python())) {
      reticulate::use_python(environment_python(), required = TRUE)
    }
    state$host <- tryCatch(import_host(), error = function(problem) {
      advice <- "The Python side of erlangsurv is not set up. Run install_erlangsurv() once, then restart R."
      cause <- strsplit(conditionMessage(problem), "\n")[[1]][1]
      stop(condition_of(c("erlangsurv_setup_error", "error"), paste0(advice, "\n(", cause, ")")))
    })
  }
  state$host
}

import_host <- function() {
  # Without this, reticulate offers to download Miniconda, which install_erlangsurv() makes needless.
  with_variable("RETICULATE_MINICONDA_ENABLED", "FALSE", {
    reticulate::import_from_path("erlangsurv._fronts.r.host", python_folder())
  })
}

with_variable <- function(name, value, code) {
  set <- function(to) if (is.na(to)) Sys.unsetenv(name) else do.call(Sys.setenv, stats::setNames(list(to), name))
  old <- Sys.getenv(name, NA)
  on.exit(set(old))
  set(value)
  code
}

condition_of <- function(classes, message) {
  structure(list(message = message, call = NULL), class = c(classes, "condition"))
}

stop_data <- function(...) stop(condition_of(c("erlangsurv_data_error", "error"), paste0(...)))

condition_class <- function(kind) {
  paste0("erlangsurv_", if (nzchar(kind)) tolower(sub("(Error|Warning)", "_\\1", kind)) else "error")
}

# Arguments that are NULL are left out, so that Python's defaults apply.
ask <- function(action, ...) {
  request <- encode(Filter(Negate(is.null), list(...)))
  reply <- decode(host()$respond(action, request))
  for (item in reply$warnings) warning(condition_of(c(condition_class(item$kind), "warning"), item$message))
  if (isTRUE(reply$interrupted)) {
    signalCondition(condition_of("interrupt", ""))
    invokeRestart("abort")
  }
  if (!is.null(reply$error)) stop(condition_of(c(condition_class(reply$error$kind), "error"), reply$error$message))
  reply$value
}

# R's methods must take dots, where a misspelt argument would otherwise vanish.
refuse_dots <- function(...) {
  if (...length() == 0) return(invisible())
  name <- c(...names(), "")[1]
  if (is.na(name) || !nzchar(name)) stop_data("There are more unnamed arguments than this function takes.")
  known <- setdiff(names(formals(sys.function(sys.parent()))), "...")
  stop_data("There is no argument '", name, "'. Did you mean '", known[which.min(utils::adist(name, known))], "'?")
}
