\name{covey_load}
\alias{covey_load}
\alias{covey_save}
\alias{covey_report}
\title{Read and Write a Result's Files}
\description{
\code{covey_load} reads a folder that the program wrote, for instance in a cluster job. \code{covey_save} writes the same
files. \code{covey_report} writes the report alone, as one self-contained page.
}
\usage{
covey_load(folder)
covey_save(result, folder, replace = FALSE)
covey_report(result, file = tempfile(fileext = ".html"), browse = interactive())
}
\arguments{
  \item{folder, file}{Where to read or write.}
  \item{result}{A \link{covey-result}.}
  \item{replace}{Whether a finished result in the folder may be replaced.}
  \item{browse}{Whether to open the page.}
}
\value{
A \link{covey-result} from \code{covey_load}; otherwise the path, invisibly.
}
\examples{
set.seed(1)
fit <- covey_cluster(matrix(rnorm(200 * 3), 200)[, rep(1:3, 4)] + 0.5 * rnorm(200 * 12))
folder <- covey_save(fit, tempfile())
covey_load(folder)
}
