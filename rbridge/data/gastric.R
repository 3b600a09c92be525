# The CSV file is a link to the Python package's copy. R would read it by itself, but with semicolons.
gastric <- utils::read.csv("gastric.csv", stringsAsFactors = TRUE)
