analyse <- function(analysis, x, options, progress) {
  source <- as_source(x)
  settings <- as_settings(options)
  run_engine(function(show) .Call(c_analyse, analysis, source, settings, show), progress)
}

covey_cluster <- function(x, ..., progress = interactive()) analyse("cluster", x, list(...), progress)

covey_overlap <- function(x, ..., progress = interactive()) analyse("overlap", x, list(...), progress)

covey_graph <- function(x, ..., progress = interactive()) analyse("graph", x, list(...), progress)

covey_matrix <- function(x, ..., progress = interactive()) analyse("matrix", x, list(...), progress)

covey_apply <- function(result, x, ..., progress = interactive()) {
  source <- as_source(x)
  settings <- as_settings(list(...))
  run_engine(function(show) .Call(c_apply, stored_of(result), source, settings, show), progress)
}

covey_relate <- function(result, ..., traits = NULL, sets = NULL, progress = interactive()) {
  files <- lapply(Filter(is_path, list(traits = traits, sets = sets)), path.expand)
  settings <- as_settings(c(list(...), files))
  traits <- if (is.null(traits) || is_path(traits)) list() else trait_columns(traits)
  sets <- if (is.null(sets) || is_path(sets)) list() else set_columns(sets)
  run_engine(function(show) .Call(c_relate, stored_of(result), traits, sets, settings, show), progress)
}
