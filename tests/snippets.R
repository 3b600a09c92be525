# Runs the R snippets of Markdown pages, each page in order:
#   Rscript snippets.R LIBRARY PAGE...
arguments <- normalizePath(commandArgs(trailingOnly = TRUE))
.libPaths(c(arguments[1], .libPaths()))
setwd(tempdir())
grDevices::pdf(NULL)
options(warn = 2)
count <- 0
for (page in arguments[-1]) {
  lines <- readLines(page, encoding = "UTF-8")
  place <- new.env()
  # The last column of the README's table.
  rows <- grep("\\| `es\\..*\\| `.*` \\|$", lines, value = TRUE)
  for (call in sub(".*\\| `(.*)` \\|$", "\\1", rows)) {
    library(erlangsurv)
    eval(str2lang(call), list(d = survival::veteran, m = survival::pbc))
    count <- count + 1
  }
  for (start in which(lines == "```r")) {
    stop <- start + match("```", lines[-seq_len(start)])
    eval(parse(text = lines[(start + 1):(stop - 1)]), place)
    count <- count + 1
  }
}
stopifnot(count > 0)
cat(count, "R snippets ran\n")
