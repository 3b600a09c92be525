# Runs the R snippets of Markdown pages, each page in order:
#   Rscript snippets.R [--figures] LIBRARY PAGE...
# With --figures, an image that directly follows a snippet is rewritten with what the snippet drew last.
arguments <- commandArgs(trailingOnly = TRUE)
figures <- "--figures" %in% arguments
arguments <- normalizePath(setdiff(arguments, "--figures"))
.libPaths(c(arguments[1], .libPaths()))
setwd(tempdir())
grDevices::pdf(NULL)
options(warn = 2)

# The code in the columns "R" and "survival" of the table under a comment <!-- run -->.
table_calls <- function(lines, comment) {
  rest <- c(lines[-seq_len(comment + 1)], "")
  rows <- lapply(strsplit(rest[seq_len(match("", rest) - 1)], "|", fixed = TRUE), trimws)
  cells <- as.character(unlist(lapply(rows[-(1:2)], `[`, rows[[1]] %in% c("R", "survival"))))
  gsub("`", "", unlist(regmatches(cells, gregexpr("`[^`]*`", cells))))
}

run_block <- function(lines, start, place, folder) {
  end <- start + match("```", lines[-seq_len(start)])
  if (figures && grepl("^!\\[", lines[end + 2])) {
    grDevices::png(file.path(folder, sub(".*\\((.*)\\)$", "\\1", lines[end + 2])), 760, 360, res = 90)
    on.exit(grDevices::dev.off())
  }
  eval(parse(text = lines[(start + 1):(end - 1)]), place)
}

count <- 0
for (page in arguments[-1]) {
  lines <- readLines(page, encoding = "UTF-8")
  place <- new.env()
  set.seed(1)
  for (start in which(lines %in% c("```r", "<!-- run -->"))) {
    if (lines[start] == "```r") {
      run_block(lines, start, place, dirname(page))
      count <- count + 1
    } else if (!figures) {
      library(survival)
      library(erlangsurv)
      for (call in table_calls(lines, start)) {
        eval(str2lang(call), place)
        count <- count + 1
      }
    }
  }
}
stopifnot(count > 0)
cat(count, "R snippets ran\n")
