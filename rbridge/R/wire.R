# The one format in which values cross to Python and back. erlangsurv/_fronts/r/wire.py is its other half.

pack_doubles <- function(x) writeBin(as.double(x), raw(), size = 8, endian = "little")

unpack_doubles <- function(bytes) {
  values <- readBin(as.raw(bytes), "double", length(bytes) / 8, size = 8, endian = "little")
  replace(values, is.nan(values), NA)
}

# In a C locale R does not know that its strings are UTF-8, and would escape their bytes.
as_utf8 <- function(x) {
  x <- as.character(x)
  unmarked <- Encoding(x) == "unknown" & validUTF8(x) & !l10n_info()[["Latin-1"]]
  if (any(unmarked)) Encoding(x[unmarked]) <- "UTF-8"
  enc2utf8(x)
}

pack_strings <- function(x) writeBin(as_utf8(x), raw(), useBytes = TRUE)

unpack_strings <- function(bytes) {
  bytes <- as.raw(bytes)
  strings <- readBin(bytes, "character", sum(bytes == 0))
  if (length(strings)) Encoding(strings) <- "UTF-8"
  strings
}

encode <- function(x) {
  if (is.null(x)) return(NULL)
  if (is.raw(x)) return(list(kind = "raw", data = x))
  as_is <- list(as_is = inherits(x, "AsIs"))
  if (!is.list(x) || inherits(x, "POSIXlt")) return(c(encode_vector(x), as_is))
  packed <- c(list(kind = "list", names = pack_strings(names(x)), items = unname(lapply(x, encode))), as_is)
  if (!is.data.frame(x)) return(packed)
  packed$kind <- "frame"
  c(packed, list(size = nrow(x), rows = pack_strings(if (.row_names_info(x) > 0) rownames(x))))
}

encode_vector <- function(x) {
  if (inherits(x, c("Date", "POSIXt"))) {
    stop_data("Dates cannot be used as they are. Subtract a start, as in as.numeric(end - start).")
  }
  if (!is.atomic(x)) stop_data("An argument is a ", class(x)[1], ", where numbers or text are needed.")
  shape <- pack_doubles(if (length(dim(x)) > 1) dim(x))
  if (is.numeric(x) || is.logical(x) || inherits(x, "difftime")) {
    return(list(kind = if (is.logical(x)) "logical" else "double", data = pack_doubles(x), shape = shape))
  }
  labels <- if (is.factor(x)) levels(x) else unique(as.character(x))
  labels <- labels[!is.na(labels)]
  list(
    kind = if (is.factor(x)) "factor" else "character", data = pack_doubles(match(as.character(x), labels)),
    levels = pack_strings(labels), shape = shape
  )
}

decode <- function(x) {
  if (is.null(x)) return(NULL)
  if (x$kind == "raw") return(as.raw(x$data))
  if (x$kind %in% c("list", "frame")) {
    items <- stats::setNames(lapply(x$items, decode), unpack_strings(x$names))
    return(if (x$kind == "frame") list2DF(items, x$size) else items)
  }
  numbers <- unpack_doubles(x$data)
  values <- switch(x$kind, double = numbers, logical = as.logical(numbers), unpack_strings(x$levels)[numbers])
  if (length(x$shape)) array(values, unpack_doubles(x$shape)) else values
}
