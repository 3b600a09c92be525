# Installs the R package, what it needs from CRAN, and its Python side. It needs nothing but R:
#   Rscript rbridge/tools/install.R
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1])
folder <- dirname(dirname(normalizePath(gsub("~+~", " ", script, fixed = TRUE))))

if (file.access(.libPaths()[1], 2) != 0) {
  personal <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep, fixed = TRUE)[[1]][1]
  dir.create(personal, showWarnings = FALSE, recursive = TRUE)
  .libPaths(c(personal, .libPaths()))
}

has <- function(name, version) nzchar(system.file(package = name)) && utils::packageVersion(name) >= version
needed <- c(generics = "0.1", reticulate = "1.28", survival = "3.0")
absent <- names(needed)[!mapply(has, names(needed), needed)]
if (length(absent)) {
  if ("@CRAN@" %in% getOption("repos")) utils::chooseCRANmirror(graphics = FALSE, ind = 1, local.only = TRUE)
  utils::install.packages(absent)
}

status <- tools::Rcmd(c("INSTALL", paste0("--library=", shQuote(.libPaths()[1])), shQuote(folder)))
if (status != 0) stop("The R package could not be installed. The cause is above.", call. = FALSE)
erlangsurv::install_erlangsurv()
