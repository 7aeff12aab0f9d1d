# What a call into the engine tells R: conditions and progress.

condition_of <- function(class, message, type) {
  structure(class = c(class, type, "condition"), list(message = message, call = NULL))
}

refuse <- function(..., class = "covey_input_error") {
  kinds <- c("covey_memory_error", "covey_input_error", "covey_error")
  stop(condition_of(kinds[match(class, kinds):length(kinds)], paste0(...), "error"))
}

# Signals the warnings and the error of a routine's answer, and returns its value.
value_of <- function(answer) {
  for (message in answer$warnings) warning(condition_of("covey_warning", message, "warning"))
  if (nzchar(answer$class)) refuse(answer$message, class = answer$class)
  answer$value
}

# Runs `routine(show)`, and makes its value a result. A call that lasts shows its progress, if that is wanted.
run_engine <- function(routine, progress) {
  next_redraw <- Sys.time() + 2
  width <- 0
  show <- function(stage, share) {
    if (share >= 1 || Sys.time() < next_redraw) return()
    next_redraw <<- Sys.time() + 0.5
    line <- sprintf("covey: %s: %.0f%%", stage, 100 * share)
    width <<- max(width, nchar(line))
    message("\r", format(line, width = width), appendLF = FALSE)
  }
  answer <- tryCatch(
    routine(if (is.function(progress)) progress else if (isTRUE(progress)) show),
    finally = if (width > 0) message("\r", strrep(" ", width), "\r", appendLF = FALSE)
  )
  new_result(value_of(answer))
}
