# Usage: Rscript wgcna.R DATA.csv CLUSTERS.csv THREADS [SMALLEST]. Prints the seconds that blockwiseModules took.
suppressMessages(library(WGCNA))
arguments <- commandArgs(trailingOnly = TRUE)
data <- as.matrix(data.table::fread(arguments[1], check.names = FALSE)) * 1
smallest <- if (length(arguments) > 3) as.integer(arguments[4]) else 3
seconds <- system.time(capture.output(
    modules <- blockwiseModules(data, power = 6, minModuleSize = smallest, numericLabels = TRUE, verbose = 0,
                                nThreads = as.integer(arguments[3]))))[["elapsed"]]
write.csv(data.frame(variable = colnames(data), cluster = modules$colors), arguments[2], row.names = FALSE)
cat(seconds, "\n")
