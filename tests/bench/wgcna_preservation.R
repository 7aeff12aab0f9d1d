# Usage: Rscript wgcna_preservation.R OLD.csv NEW.csv CLUSTERS.csv PERMUTATIONS OUT.csv
# Writes each cluster's Zsummary and median rank, and prints the CPU seconds that modulePreservation took.
suppressMessages(library(WGCNA))
arguments <- commandArgs(trailingOnly = TRUE)
read <- function(file) list(data = as.matrix(data.table::fread(file, check.names = FALSE)) * 1)
sets <- list(old = read(arguments[1]), new = read(arguments[2]))
labels <- read.csv(arguments[3])$cluster
times <- system.time(found <- modulePreservation(
    sets, list(old = labels), referenceNetworks = 1, nPermutations = as.integer(arguments[4]), networkType = "unsigned",
    randomSeed = 1, savePermutedStatistics = FALSE, verbose = 0))
z <- found$preservation$Z[[1]][[2]]
write.csv(data.frame(cluster = rownames(z), z = z$Zsummary.pres,
                     median_rank = found$preservation$observed[[1]][[2]]$medianRank.pres),
          arguments[5], row.names = FALSE)
cat(times[["user.self"]] + times[["sys.self"]], "\n")
