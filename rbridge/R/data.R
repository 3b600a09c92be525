#' Survival with liver metastases
#'
#' 622 patients with liver metastases of colorectal cancer, of whom 259 are censored.
#'
#' @format A data frame with `time` in months and `event`, 1 for a death. The other columns are the covariates of
#'   `livmet`, under its names.
#' @source `livmet` in the locfit package, GPL (>= 2), from Haupt and Mansmann (1995).
#' @examples
#' table(liver$event)
#' @docType data
#' @usage liver
#' @name liver
NULL

#' A gastric cancer trial whose hazards cross
#'
#' 90 patients of the Gastrointestinal Tumor Study Group, given chemotherapy with or without radiation.
#'
#' @format A data frame with `time` in days, `event`, 1 for a death, and the treatment `group`.
#' @source `GTSG` in the coin package, GPL-2, from Stablein, Carter and Novak (1981).
#' @examples
#' table(gastric$group, gastric$event)
#' @docType data
#' @usage gastric
#' @name gastric
NULL
