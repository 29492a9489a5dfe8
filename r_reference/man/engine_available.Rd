\name{engine_available}
\alias{engine_available}
\title{Set Up the Python Engine}
\description{
  \code{\link{similarity_test}} and its siblings call the Python package
  \code{crsim-xval}, through \pkg{reticulate}. This tells whether they can. If they
  cannot, the error of any of them gives the line that mends it. The \code{ref_}
  functions need no Python.
}
\usage{
engine_available()
}
\details{
  The shell command \code{crsim-xval install-r} installs this package and ties it
  to the Python that ran the command. Run it again after upgrading the Python
  package, since the two versions must be equal.

  The environment variable \env{RETICULATE_PYTHON} takes precedence, and so does a
  Python that \pkg{reticulate} has already started. That Python then needs
  \code{crsim-xval} too. Nothing is ever downloaded.
}
\value{\code{TRUE} or \code{FALSE}. The first call starts Python.}
\examples{
engine_available()
}
