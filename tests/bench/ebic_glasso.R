# Usage: Rscript ebic_glasso.R CORRELATIONS.txt SAMPLES PARTIALS.txt. The penalty is chosen by the extended BIC.
arguments <- commandArgs(trailingOnly = TRUE)
correlations <- as.matrix(read.table(arguments[1]))
n <- as.numeric(arguments[2])
p <- ncol(correlations)
largest <- max(abs(correlations[upper.tri(correlations)]))
fits <- lapply(largest * 10^seq(0, -1, length.out = 8), function(penalty) {
    glasso::glasso(correlations, penalty, penalize.diagonal = FALSE, thr = 1e-3)$wi
})
criteria <- sapply(fits, function(precision) {
    edges <- sum(precision[upper.tri(precision)] != 0)
    n * (sum(correlations * precision) - determinant(precision)$modulus) + edges * (log(n) + 2 * log(p))
})
write.table(-cov2cor(fits[[which.min(criteria)]]), arguments[3], row.names = FALSE, col.names = FALSE)
