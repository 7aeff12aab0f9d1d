# A result as a list of data frames, and its files.

# The entries under `name/`, as nested lists.
group_of <- function(entries, name) {
  inside <- entries[startsWith(names(entries), paste0(name, "/"))]
  names(inside) <- substring(names(inside), nchar(name) + 2)
  member <- function(top) if (top %in% names(inside)) inside[[top]] else group_of(inside, top)
  sapply(unique(sub("/.*", "", names(inside))), member, simplify = FALSE)
}

frame_of <- function(columns) {
  spread <- function(values, name) {
    if (is.double(values)) values[is.nan(values)] <- NA
    if (!is.matrix(values)) return(stats::setNames(list(values), name))
    stats::setNames(as.list(as.data.frame(values)), paste0(name, seq_len(ncol(values))))
  }
  list2DF(do.call(c, unname(Map(spread, columns, names(columns)))))
}

new_result <- function(value) {
  entries <- value$entries
  tables <- lapply(group_of(entries, "tables"), frame_of)
  rest <- entries[!grepl("^(tables|summary)/", names(entries))]
  parts <- list(summary = group_of(entries, "summary"), entries = rest)
  structure(c(tables[setdiff(names(tables), names(parts))], parts), stored = value$stored, class = "covey")
}

stored_of <- function(result) {
  if (!is.raw(attr(result, "stored"))) refuse("this is no result of covey; make one with covey_cluster()")
  attr(result, "stored")
}

covey_load <- function(folder) new_result(value_of(.Call(c_load, path.expand(folder))))

covey_save <- function(result, folder, replace = FALSE) {
  value_of(.Call(c_save, stored_of(result), path.expand(folder), replace))
  invisible(folder)
}

covey_report <- function(result, file = tempfile(fileext = ".html"), browse = interactive()) {
  writeLines(value_of(.Call(c_report, stored_of(result))), file, useBytes = TRUE)
  if (browse) utils::browseURL(file)
  invisible(file)
}
