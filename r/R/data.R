# Matrices, data frames, arrays and sparse matrices, as the engine takes them.

frame_as_matrix <- function(frame) {
  others <- names(frame)[!vapply(frame, function(column) is.numeric(column) || is.logical(column), TRUE)]
  if (length(others) > 0) {
    refuse("these columns hold no numbers: ", toString(utils::head(others, 5)), "; drop them, or make them row names")
  }
  as.matrix(frame)
}

is_path <- function(x) is.character(x) && length(x) == 1 && is.null(names(x))

layout_of <- function(x) {
  size <- dim(x)
  modes <- length(size) > 2
  list(
    size = as.integer(c(size[1], prod(size[-1]))), shape = if (modes) size[-1] else integer(),
    samples = as.character(dimnames(x)[[1]]), variables = if (modes) character() else as.character(dimnames(x)[[2]]),
    levels = lapply(dimnames(x)[if (modes) -1 else 0], as.character)
  )
}

# A file's path, or the numbers with their names.
as_source <- function(x) {
  if (is_path(x)) return(path.expand(x))
  if (is.data.frame(x)) x <- frame_as_matrix(x)
  if (inherits(x, "dgCMatrix")) return(c(layout_of(x), list(cells = x@x, rows = x@i, starts = x@p)))
  if (length(dim(x)) < 2 || !typeof(x) %in% c("double", "integer", "logical")) {
    refuse("the data must be a numeric matrix, data frame, array or dgCMatrix, with samples in rows, or a file's path")
  }
  # The engine has the last mode fastest.
  cells <- if (is.matrix(x)) x else aperm(x, c(1, rev(seq_along(dim(x))[-1])))
  c(layout_of(x), list(cells = if (is.double(cells)) cells else as.double(cells)))
}

# The samples' names, then the numbers or texts of each trait.
trait_columns <- function(traits) {
  traits <- as.data.frame(traits)
  column <- function(x) if (is.numeric(x) || is.logical(x)) as.double(x) else replace(as.character(x), is.na(x), "")
  c(list(sample = rownames(traits)), lapply(traits, column))
}

# Variables, and the sets that they are in.
set_columns <- function(sets) {
  if (is.null(names(sets)) || is.data.frame(sets)) {
    refuse("sets must be a file, a named list of each set's members, or a vector of sets that is named by variable")
  }
  if (!is.list(sets)) sets <- split(names(sets), sets)
  list(variable = as.character(unlist(lapply(sets, as.character))), set = rep(names(sets), lengths(sets)))
}
