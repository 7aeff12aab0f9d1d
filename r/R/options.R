# The engine's table of options, in R's terms.

covey_options <- function(analysis = "cluster") {
  rows <- value_of(.Call(c_options, analysis))
  column <- function(name) vapply(rows, function(row) paste(row[[name]], collapse = ", "), "")
  data.frame(
    flag = paste0("--", column("name")),
    type = paste0(ifelse(column("is_list") == "TRUE", "list of ", ""), column("type")),
    default = column("default"), choices = column("choices"), methods = column("methods"), help = column("help"),
    row.names = gsub("-", "_", column("name"))
  )
}

# The engine refuses unknown names itself, and names the nearest.
as_settings <- function(values) {
  if (length(values) > 0 && (is.null(names(values)) || !all(nzchar(names(values))))) {
    refuse("every option needs a name; covey_options() lists them")
  }
  text_of <- function(value) {
    if (length(value) > 1 && any(grepl(",", value, fixed = TRUE))) {
      refuse("an item of a list holds a comma, which separates items; in a pattern, ? stands for it")
    }
    if (is.logical(value)) value <- tolower(value)
    if (is.numeric(value)) value <- sprintf("%.17g", value)
    paste(value, collapse = ",")
  }
  settings <- vapply(Filter(Negate(is.null), values), text_of, "")
  stats::setNames(settings, gsub("_", "-", names(settings)))
}

# The options as a section of a help page.
options_as_rd <- function(analysis) {
  table <- covey_options(analysis)
  clause <- function(label, values) ifelse(nzchar(values), paste0(" ", label, " ", values, "."), "")
  text <- paste0(
    table$help, ".", clause("One of", table$choices), clause("Default:", table$default),
    clause("For method", table$methods)
  )
  items <- sprintf("\\item{\\code{%s} (%s)}{%s}", rownames(table), table$type, gsub("([%{}\\\\])", "\\\\\\1", text))
  paste(c("\\describe{", items, "}"), collapse = "\n")
}
