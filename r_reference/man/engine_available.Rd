\name{engine_available}
\alias{engine_available}
\alias{install_engine}
\title{Set Up the Python Engine}
\description{
  \code{\link{similarity_test}} and its siblings call the Python package
  \code{crsim-xval}, through \pkg{reticulate}. \code{install_engine} installs it, and
  \code{engine_available} tells whether it starts. If it does not, the error of any of
  them gives the line that mends it. The \code{ref_} functions need no Python.
}
\usage{
install_engine(source = NULL, envname = NULL, python = NULL)

engine_available()
}
\arguments{
  \item{source}{The folder, wheel or git URL of \code{crsim-xval}; a URL may end in
    \code{@} and a commit. By default it is the folder or the commit from which
    \pkg{remotes} installed this package.}
  \item{envname}{The name or folder of a virtual environment, which is made if need be.
    You then choose it yourself, as with \code{reticulate::use_virtualenv}. By default
    it is one in \code{tools::R_user_dir("crsimxval")}, which is found unaided.}
  \item{python}{The Python that makes a new environment. It must be 3.11 or later, and
    have a shared library. By default it is the first of that version on the path.}
}
\details{
  \code{install_engine} downloads the dependencies with pip, and reports success only
  when a second R has started the engine. No other function downloads anything.

  If you start in Python, the shell command \code{crsim-xval install-r} installs this
  package and ties it to the Python that ran the command. Either way, repeat the step
  after an upgrade, since the two versions must be equal. The later step counts.

  That Python is only the fallback. One that you choose with
  \env{RETICULATE_PYTHON}, \code{reticulate::use_virtualenv} or \code{py_require}, or
  that has started already, is used instead, and then needs \code{crsim-xval} too.
}
\value{
  \code{install_engine} gives the path of the environment's Python, invisibly.
  \code{engine_available} gives \code{TRUE} or \code{FALSE}; its first call starts
  Python.
}
\examples{
\dontrun{install_engine()}
engine_available()
}
