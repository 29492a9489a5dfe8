# Each group has `deaths` of 400 subjects at time 1, in each of two strata.
pool <- function(deaths, ...) {
  groups <- lapply(deaths, function(count) {
    status <- rep(rep(c(2, 0), c(count, 400 - count)), 2)
    c(subjects(2 - status / 2, status), list(stratum = rep(1:2, each = 400)))
  })
  ref_pool(modifyList(list(
    groups = unname(groups), group_names = names(deaths),
    cause_names = c("a", "b"), margin = 0.12, scale = "risk", horizon = 2
  ), list(...)))
}

test_that("pairs are adjusted by Holm's rule, and sets may overlap", {
  result <- pool(c(A = 40, B = 60, C = 80))
  pvalues <- field(result$comparisons, "pvalue")
  expect_equal(field(result$comparisons, "stratum"), rep(1:2, each = 3))
  # Each pair occurs twice, so the ranks are 1, 3 and 5 of 6.
  expect_equal(
    field(result$comparisons, "adjusted_pvalue"), pvalues * c(6, 2, 4)
  )
  expect_equal(result$pvalue, pvalues[2])
  expect_false(result$similar)
  expect_equal(result$sets, list(c("A", "B"), c("B", "C")))
  expect_equal(field(result$comparisons[[1]]$test$causes, "cause"), "b")
  named <- pool(c(A = 40, B = 60), margin = list(a = 0.1, b = 0.1))
  expect_length(named$comparisons[[1]]$test$causes, 2)
})

test_that("if every pair passes, none needs adjusting", {
  given <- function(pvalues, ...) {
    pool(
      c(A = 40, B = 60, C = 80),
      scale = "incidence", check = FALSE, strata = 1, pvalues = pvalues, ...
    )
  }
  expect_equal(given(c(0.04, 0.03, 0.04))$sets, list(c("A", "B", "C")))
  expect_equal(given(c(0.04, 0.03, 0.06))$sets, list())
  expect_equal(given(c(0, 1, 1))$sets, list(c("A", "B")))
  expect_equal(given(c(0, 1, 1), n_resamples = 50)$sets, list())
  expect_error(given(NULL), "need `pvalues`")
})

test_that("the reference comes second, and an untested pair has p = 1", {
  deaths <- c(A = 40, B = 60, C = 160)
  rows <- pool(deaths, reference = "B", alternative = "less", strata = 2:3)
  rows <- rows$comparisons
  expect_equal(field(rows[1:2], "groups"), c("A", "B", "C", "B"))
  expect_equal(field(rows, "similar"), c(TRUE, FALSE, FALSE, FALSE))
  expect_equal(rows[[3]]$pvalue, 1)
  expect_match(rows[[3]]$reason, "under 10")
  sets <- function(...) pool(deaths, reference = "B", ...)$sets
  expect_equal(sets(), list(c("A", "B")))
  expect_equal(sets(alternative = "less"), list())
  refused <- pool(deaths, horizon = 3)$comparisons[[1]]
  expect_match(refused$reason, "not identified")
})

test_that("the largest sets are the maximal ones", {
  failed <- list(c("a", "d"), c("b", "d"), c("a", "e"))
  expect_equal(
    largest_sets(letters[1:5], failed),
    list(c("a", "b", "c"), c("b", "c", "e"), c("c", "d", "e"))
  )
})

test_that("a curve of margins is the test at each, and turns at the bound", {
  set.seed(41)
  groups <- random_groups(c(60, 70), 1)
  for (scale in c("risk", "difference")) {
    rows <- ref_margins(list(
      groups = groups, group_names = 1:2, cause_names = c("a", "b"),
      scale = scale, horizon = 1, grid = list(b = c(0.1, 0.3))
    ), 0, 1)$causes
    test <- function(margin) {
      death_row(groups, margin, scale = scale, horizon = 1)
    }
    expect_equal(rows[[2]]$pvalues, c(test(0.1)$pvalue, test(0.3)$pvalue))
    expect_equal(rows[[2]]$margin, test(0.1)$bound)
    expect_equal(rows[[2]]$resolution, diff(test(0.1)$interval) / 2)
  }
})

test_that("a group that is clearly better needs no margin", {
  group <- function(deaths) subjects(rep(1, 100), rep(1:0, deaths))
  smallest <- function(scale) {
    ref_margins(list(
      groups = list(group(c(10, 90)), group(c(60, 40))), group_names = 1:2,
      cause_names = "a", scale = scale, at = 1, alternative = "less"
    ), 0, 1)$margin
  }
  expect_equal(c(smallest("risk"), smallest("risk-ratio")), 0:1)
})
