#' Save a fit, open one, or write its report
#'
#' The saved format is the Python package's, so fits pass both ways. The report is one self-contained HTML page.
#'
#' The file holds no R code, so opening one runs none. It holds the formula's terms as data: arithmetic, splines, cuts,
#' and for any other function a table of the values that were fitted. Where that cannot serve for `newdata`, the error
#' says which column to give. [saveRDS()] keeps the call and your own functions too.
#'
#' @param object A fit from [erlangsurv()].
#' @param path The file.
#' @param rows With `FALSE`, the file is small and holds no subject's row. The fit that is read from it prints, gives
#'   its coefficients, and predicts the same numbers for `newdata`. Averages over the subjects, checks and residuals
#'   need the rows, and say so.
#' @param times The times of the report's tables. By default, a few that span the events.
#' @param given,discount For those tables, as in [predict.erlangsurv()].
#' @return `read_erlangsurv()` returns a fit. The others return `path`, invisibly.
#' @examplesIf erlangsurv_available()
#' fit <- erlangsurv(Surv(time, event) ~ 1, data = liver, seed = 1)
#' path <- write_erlangsurv(fit, tempfile(fileext = ".erlangsurv"))
#' read_erlangsurv(path)
#' erlang_report(fit, tempfile(fileext = ".html"))
#' @export
write_erlangsurv <- function(object, path, rows = TRUE) {
  invisible(ask("save", saved = current(object)$saved, path = file_path(path), rows = check_flag(rows, "rows")))
}

#' @rdname write_erlangsurv
#' @export
read_erlangsurv <- function(path) new_fit(ask("load", path = file_path(path)))

#' @rdname write_erlangsurv
#' @export
erlang_report <- function(object, path, times = NULL, given = NULL, discount = NULL) {
  object <- current(object)
  invisible(ask(
    "report", saved = object$saved, path = file_path(path), times = in_unit(times, object$unit),
    given = in_unit(given, object$unit), discount = discount
  ))
}

file_path <- function(path) {
  if (!is.character(path) || length(path) != 1 || is.na(path)) stop_data("path must be the name of one file.")
  path.expand(path)
}
