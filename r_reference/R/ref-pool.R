# Many groups: a test for each pair in each stratum, Holm's rule, and the
# largest sets that may be pooled.

ref_pool <- function(question) {
  names <- as.character(unlist(question$group_names))
  if (length(names) < 2 || length(names) != length(question$groups)) {
    refuse("Pooling needs two or more `groups`, with their `group_names`.")
  }
  case <- as_case(replace(question, "group_names", list(names[1:2])))
  alpha <- read_alpha(case$alpha)
  pairs <- pairs_of(names, question$reference)
  strata <- as.list(question$strata)
  if (length(strata) == 0) {
    strata <- as.list(sort(unique(pooled(question, "stratum"))))
  }
  rows <- unlist(recursive = FALSE, lapply(
    if (length(strata) > 0) strata else list(NULL),
    function(stratum) lapply(pairs, pair_row, stratum, question)
  ))
  pvalues <- pair_pvalues(rows, numbers(question$pvalues))
  resamples <- c(numbers(question$n_resamples), Inf)[1]
  least <- if (length(rows) >= alpha * resamples) 1 / resamples else 0
  adjusted <- stats::p.adjust(pmax(pvalues, least), "holm")
  similar <- max(pvalues) < alpha | adjusted < alpha
  passed <- apply(matrix(similar, length(pairs)), 1, all)
  list(
    similar = max(pvalues) < alpha, pvalue = max(pvalues), groups = names,
    comparisons = Map(function(row, pvalue, adjusted, similar) {
      c(row, pvalue = pvalue, adjusted_pvalue = adjusted, similar = similar)
    }, rows, pvalues, adjusted, similar),
    sets = if (length(question$reference) == 0) {
      largest_sets(names, pairs[!passed])
    } else {
      # To be no worse than the reference is no ground for pooling with it.
      pairs[passed & all(case$alternative == "two-sided")]
    }
  )
}

pairs_of <- function(names, reference) {
  if (length(reference) == 0) {
    return(utils::combn(names, 2, simplify = FALSE))
  }
  reference <- one_of(reference, names, "reference")
  lapply(setdiff(names, reference), c, reference)
}

pair_row <- function(pair, stratum, question) {
  chosen <- question$groups[match(pair, unlist(question$group_names))]
  question$groups <- lapply(unname(chosen), in_stratum, stratum)
  question$group_names <- pair
  n <- vapply(question$groups, function(group) {
    exits <- numbers(group$exit)
    sum(exits > c(settle(numbers(question$landmark), exits), -1)[1])
  }, 0)
  row <- list(
    groups = pair, stratum = stratum, n = n, reason = NULL, test = NULL
  )
  if (min(n) < 10) {
    return(replace(row, "reason", "A group has under 10 subjects."))
  }
  tryCatch(
    replace(row, "test", list(ref_test(without_absent(question), 0, 1))),
    crsimxval_refusal = function(why) {
      replace(row, "reason", conditionMessage(why))
    }
  )
}

in_stratum <- function(group, stratum) {
  if (is.null(stratum)) {
    return(group)
  }
  kept <- unlist(group$stratum) == stratum
  chosen <- function(column) unlist(column)[kept]
  columns <- c("entry", "exit", "status", "weight", "cluster")
  c(
    lapply(Filter(length, group[columns]), chosen),
    list(covariates = lapply(group$covariates, chosen))
  )
}

# A cause that occurs in neither group is left out, unless it was named.
without_absent <- function(question) {
  labels <- unlist(question$cause_names)
  margin <- question[["margin"]]
  named <- length(question$causes) > 0 || length(margin) > 1 ||
    !is.null(names(margin))
  present <- which(seq_along(labels) %in% pooled(question, "status"))
  if (named || length(present) %in% c(0, length(labels))) {
    return(question)
  }
  for (name in c("model", "alternative")) {
    given <- question[[name]]
    if (!is.null(names(given))) {
      question[[name]] <- given[names(given) %in% labels[present]]
    } else if (length(given) > 1) {
      question[[name]] <- given[present]
    }
  }
  question$cause_names <- labels[present]
  question$groups <- lapply(question$groups, function(group) {
    replace(group, "status", list(match(numbers(group$status), present, 0)))
  })
  question
}

# Holm's rule would magnify the error of a bootstrap's p-values, so they can be
# `given`.
pair_pvalues <- function(rows, given) {
  pvalues <- if (length(given) > 0) {
    given
  } else {
    numbers(lapply(rows, function(row) {
      if (is.null(row$test)) 1 else row$test$pvalue
    }))
  }
  if (length(pvalues) != length(rows)) {
    refuse("Resampled tests need `pvalues`, one for each comparison.")
  }
  pvalues
}

# Tries every subset, as the bits of a number.
largest_sets <- function(names, failed) {
  if (length(names) > 20) {
    refuse("Without a `reference` there may be 20 groups.")
  }
  bits <- as.integer(2^(seq_along(names) - 1))
  sets <- seq_len(sum(bits))
  for (pair in failed) {
    both <- sum(bits[match(pair, names)])
    sets <- sets[bitwAnd(sets, both) != both]
  }
  allowed <- tabulate(sets, sum(bits)) > 0
  for (bit in bits) {
    sets <- sets[bitwAnd(sets, bit) > 0 | !allowed[bitwOr(sets, bit)]]
  }
  members <- lapply(setdiff(sets, bits), function(set) bitwAnd(set, bits) > 0)
  first_members <- vapply(members, function(has) sum(rev(bits)[has]), 0)
  largest_first <- order(-vapply(members, sum, 0), -first_members)
  lapply(members[largest_first], function(has) names[has])
}
