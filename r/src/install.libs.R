# The package's own library, and the C++ library where configure built one.
destination <- file.path(R_PACKAGE_DIR, paste0("libs", R_ARCH))
dir.create(destination, recursive = TRUE, showWarnings = FALSE)
file.copy(c(paste0("covey", SHLIB_EXT), Sys.glob(c("libcovey_bundled.*", "symbols.rds"))), destination, overwrite = TRUE)
