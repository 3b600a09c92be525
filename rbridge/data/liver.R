# The CSV file is a link to the Python package's copy. R would read it by itself, but with semicolons.
liver <- utils::read.csv("liver.csv", stringsAsFactors = TRUE)
