\name{simulate_competing_risks}
\alias{simulate_competing_risks}
\title{Simulate One Group with Constant Intensities}
\description{
  Each subject gets a time from the all-cause hazard, then a cause in proportion
  to the intensities, then a censoring time. It draws from R's random stream.
}
\usage{
simulate_competing_risks(n, intensities, horizon = Inf, censoring_rate = 0)
}
\arguments{
  \item{n}{The number of subjects.}
  \item{intensities}{One intensity for each cause.}
  \item{horizon}{The time at which everyone still at risk is censored.}
  \item{censoring_rate}{The rate of exponential dropout.}
}
\value{
  A data frame of \code{time} and \code{status}, which is 0 for censored and
  otherwise the cause's position in \code{intensities}.
}
\examples{
set.seed(1)
table(simulate_competing_risks(200, c(0.002, 0.001), horizon = 90)$status)
}
