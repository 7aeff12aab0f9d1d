\name{covey_options}
\alias{covey_options}
\title{The Options of an Analysis}
\description{
The engine's own table, from which the program and the Python package take their options too.
}
\usage{
covey_options(analysis = "cluster")
}
\arguments{
  \item{analysis}{\code{"cluster"}, \code{"overlap"}, \code{"graph"}, \code{"matrix"}, \code{"relate"} or \code{"apply"}.}
}
\value{
A data frame with a row for each option: its \code{flag} on the command line, \code{type}, \code{default} (empty where
the data decide), \code{choices}, the \code{methods} that it is for, and \code{help}.
}
\examples{
covey_options("overlap")[c("default", "help")]
}
