# Runs the R snippets of Markdown pages, each page in order:
#   Rscript snippets.R [--figures] LIBRARY PAGE...
# With --figures, it rewrites an image that directly follows a snippet.
arguments <- commandArgs(trailingOnly = TRUE)
figures <- "--figures" %in% arguments
arguments <- normalizePath(setdiff(arguments, "--figures"))
.libPaths(c(arguments[1], .libPaths()))
setwd(tempdir())
grDevices::pdf(NULL)
options(warn = 2)

# Runs the R columns of the table under a <!-- run --> comment.
run_table <- function(lines, start, place) {
  library(survival)
  library(erlangsurv)
  rest <- c(lines[-seq_len(start + 1)], "")
  rows <- strsplit(rest[seq_len(match("", rest) - 1)], "|", fixed = TRUE)
  columns <- grepl("(R|survival)$", trimws(rows[[1]]))
  cells <- as.character(unlist(lapply(rows[-(1:2)], `[`, columns)))
  calls <- gsub("`", "", unlist(regmatches(cells, gregexpr("`[^`]*`", cells))))
  for (call in calls) eval(str2lang(call), place)
  length(calls)
}

run_block <- function(lines, start, place, folder) {
  end <- start + match("```", lines[-seq_len(start)])
  if (figures && grepl("^!\\[", lines[end + 2])) {
    picture <- sub(".*\\((.*)\\)$", "\\1", lines[end + 2])
    grDevices::png(file.path(folder, picture), 760, 360, res = 90)
    on.exit(grDevices::dev.off())
  }
  eval(parse(text = lines[(start + 1):(end - 1)]), place)
  1
}

count <- 0
for (page in arguments[-1]) {
  lines <- readLines(page, encoding = "UTF-8")
  place <- new.env()
  set.seed(1)
  for (start in which(lines %in% c("```r", "<!-- run -->"))) {
    count <- count + if (lines[start] == "```r") {
      run_block(lines, start, place, dirname(page))
    } else {
      run_table(lines, start, place)
    }
  }
}
stopifnot(count > 0)
cat(count, "R snippets ran\n")
