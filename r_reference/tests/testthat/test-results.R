# What can be done with a result.

need_engine()
trial <- etm_data("fourD")
by_sex <- Surv(time, status) ~ sex
result <- quietly(
  similarity_test(by_sex, trial, 0.08, n_resamples = 200, seed = 1)
)

test_that("confint gives the result's limits, at its level only", {
  limits <- confint(result)
  expect_identical(dimnames(limits), list(c("1", "2"), c("5 %", "95 %")))
  expect_equal(unname(limits[2, ]), unlist(result$causes[[2]]$interval))
  expect_identical(confint(result, "2", 0.9), limits[2, , drop = FALSE])
  expect_error(confint(result, level = 0.95), "alpha = 0.025")
  expect_identical(colnames(confint(result$check)), c("2.5 %", "97.5 %"))
})

test_that("summary, tidy and glance hold the result's figures", {
  expect_output(print(summary(result)), "Group 1 is Female")
  skip_if_not_installed("generics")
  rows <- generics::tidy(result)
  expect_identical(rows$term, c("1", "2"))
  expect_identical(rows$p.value, sapply(result$causes, `[[`, "pvalue"))
  expect_equal(rows$conf.high, unname(confint(result)[, 2]))
  expect_equal(
    generics::glance(result)[c("similar", "p.value", "nobs")],
    data.frame(similar = result$similar, p.value = result$pvalue, nobs = 636)
  )
})

test_that("tidy gives no other level than the one that was asked for", {
  skip_if_not_installed("generics")
  tidy <- generics::tidy
  expect_error(tidy(result, conf.level = 0.95), "alpha = 0.025")
  expect_identical(tidy(result, conf.level = 0.9), tidy(result))
})

test_that("R's usual accessors work", {
  rates <- with(trial, sapply(1:2, function(cause) {
    tapply(status == cause, sex, sum) / tapply(time, sex, sum)
  }))
  expect_equal(coef(result), c("1" = 1, "2" = 1) * (rates[1, ] - rates[2, ]))
  expect_identical(result$p.value, result$pvalue)
  expect_equal(nobs(result), nrow(trial))
  older <- quietly(update(result, margin = 0.2, subset = age > 70))
  expect_equal(nobs(older), sum(trial$age > 70))
  expect_identical(older$causes[[1]]$margin, 0.2)
  expect_match(toString(utils::citation("crsimxval")$doi), "sim.9481")
})

test_that("the data may come first, as through a pipe", {
  piped <- quietly(similarity_test(trial, by_sex, 0.08, check = FALSE))
  expect_identical(coef(piped), coef(result))
  expect_identical(piped$call$data, quote(trial))
})

test_that("a saved test has its check, and none of the unused columns", {
  trial$name <- "Confidential"
  fresh <- quietly(similarity_test(by_sex, trial, 0.08, seed = 1))
  saved <- serialize(fresh, NULL)
  expect_length(grepRaw("Confidential", saved), 0)
  expect_identical(
    as.data.frame(unserialize(saved)$check),
    as.data.frame(check_constant_hazards(by_sex, trial, seed = 1))
  )
})

test_that("a result that version 0.1 saved still prints and makes a table", {
  saved <- structure(unclass(result)[names(result)], class = "crsimxval_test")
  expect_output(print(saved), "Conclusion")
  expect_equal(as.data.frame(saved), as.data.frame(result))
})

test_that("a warning has its code as a class", {
  trial$time[1] <- NA
  expect_warning(
    similarity_test(by_sex, trial, 0.1, na.action = na.omit, check = FALSE),
    class = "rows-dropped"
  )
})

test_that("every printed remedy runs, on the same subjects", {
  skip_if_not_installed("survival")
  colon <- survival::colon
  colon$status <- factor(colon$status, 0:1, c("well", "it's \"back\""))
  names(colon)[names(colon) == "time"] <- "days on"
  formula <- Surv(`days on`, status) ~ rx
  advised <- quietly(list(
    check_constant_hazards(
      formula, colon, 0.2, scale = "incidence", horizon = 900, seed = 1,
      subset = etype == 1, censored = "well", compare = c("Obs", "Lev")
    ),
    check_constant_hazards(
      formula, colon, subset = etype == 1 & rx != "Lev", censored = "well",
      id = id, n_resamples = 200, seed = 1
    ),
    pool_groups(
      formula, colon, 0.2, scale = "incidence", horizon = 900, by = sex,
      subset = etype == 1, censored = "well", n_resamples = 200, seed = 1
    )
  ))
  sizes <- list(c(315, 310), c(315, 304), c(133, 163))
  for (at in 1:3) {
    printed <- utils::capture.output(print(advised[[at]]))
    calls <- grep("^(similarity_test|pool_groups)\\(", printed, value = TRUE)
    expect_gt(length(calls), 0)
    expect_false(any(grepl("--|crsim-xval ", printed)))
    for (call in lapply(calls, str2lang)) {
      call$n_resamples <- 100
      again <- quietly(eval(call, list(M = 0.01)))
      test <- if (at == 3) again$comparisons[[1]]$test else again
      expect_equal(sapply(test$groups, `[[`, "n"), sizes[[at]])
    }
  }
})

test_that("a plan's remedy runs as printed", {
  rates <- rbind(c(0.04, 0.03), c(0.04, 0.02))
  slip <- quietly(
    similarity_power(rates, c(80, 90), 0.1, horizon = 5, n_simulations = 50)
  )
  again <- quietly(eval(str2lang(slip$remedies[[1]]$command)))
  kept <- c("intensities", "margin", "n", "horizon", "n_simulations")
  expect_identical(again$settings[kept], slip$settings[kept])
  expect_identical(again$settings$model, "nonparametric")
})

test_that("advice stays within a subset of rows", {
  twice <- rbind(
    transform(trial, PARAMCD = "OS"),
    transform(trial, PARAMCD = "PFS", time = time / 2)
  )
  said <- expect_warning(
    similarity_test(
      by_sex, twice, 1e-3, subset = -c(1:50, 637:686), check = FALSE
    ),
    class = "repeated-id"
  )
  narrower <- sub(".*`subset = ([^`]+)`.*", "\\1", conditionMessage(said))
  expect_identical(twice$id[eval(str2lang(narrower), twice)], trial$id[-(1:50)])
})

# The labels and colours on the current page.
drawn_text <- function() {
  calls <- lapply(grDevices::recordPlot()[[1]], function(item) {
    rapply(as.list(item[[2]])[-1], identity, "character", how = "unlist")
  })
  unname(unlist(calls))
}

test_that("the plots have the numbers at risk, and the fitted families", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  grDevices::dev.control("enable")
  plot(result, kind = "risks")
  at_risk <- outer(0:3, c("Female", "Male"), Vectorize(function(time, sex) {
    sum(trial$time >= time & trial$sex == sex)
  }))
  expect_true(all(as.character(at_risk) %in% drawn_text()))
  plot(result$check)
  expect_true(all(c("weibull", "gompertz", "piecewise") %in% drawn_text()))
})

test_that("one side has one margin, and a picked time is said to be so", {
  sided <- similarity_test(
    by_sex, trial, 0.2, scale = "risk", horizon = 3, any_event = 0.25,
    alternative = "greater", compare = c("Male", "Female")
  )
  rows <- interval_rows(sided)
  expect_equal(
    margin_limits(rows, drawing_of(sided)), cbind(-c(0.2, 0.2, 0.25), NA)
  )
  expect_equal(rows$lowest[1], -sided$causes[[1]]$bound)
  stated <- as.data.frame(sided, type = "risks")
  expect_equal(rows$estimate[1:2], stated$estimate)
  expect_message(confint(sided), "worst time")
  expect_silent(confint(result))
})

test_that("the curves are etm's, in a table and in ggplot2", {
  curves <- as.data.frame(result, type = "curves")
  own <- curves[curves$group == "Male" & curves$cause == "2", ]
  men <- etm::etmCIF(
    survival::Surv(time, status != 0) ~ 1, trial[trial$sex == "Male", ],
    etype = status
  )
  expect_equal(own$estimate, unname(etm::trprob(men[[1]], "0 2", own$time)))
  table <- as.data.frame(result, type = "table")
  expect_identical(table[["Male: events"]][2], "71 of 344")
  expect_match(attr(table, "caption"), "Aalen-Johansen")
  expect_error(as.data.frame(result$check, type = "table"), "has no table")
  skip_if_not_installed("ggplot2")
  steps <- ggplot2::layer_data(ggplot2::autoplot(result), 2)
  expect_equal(steps$y[steps$group == 4], 100 * own$estimate)
  pooled <- quietly(pool_groups(by_sex, trial, 0.2, scale = "risk", at = 3))
  expect_setequal(ggplot2::layer_data(ggplot2::autoplot(pooled), 2)$group, 1:4)
})

test_that("a ratio with no events in one group is drawn without limit", {
  trial$status[trial$sex == "Male" & trial$status == 2] <- 0
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (question in list(
    list(scale = "risk-ratio"), list(scale = "ratio", model = "cox"),
    list(scale = "ratio", n_resamples = 100, check = FALSE)
  )) {
    endless <- quietly(
      do.call(similarity_test, c(list(by_sex, trial, 2, horizon = 3), question))
    )
    expect_identical(confint(endless)[2, 2], Inf)
    expect_silent(plot(endless, kind = "intervals"))
    expect_silent(plot(endless, kind = "risks"))
  }
})

test_that("every result has a summary and a plot, which restores par()", {
  rates <- rbind(c(0.4, 0.3), c(0.4, 0.2))
  results <- quietly(list(
    result, result$check, smallest_margins(by_sex, trial, check = FALSE),
    pool_groups(
      Surv(time, status) ~ cut(age, 3), trial, 0.2, method = "analytic",
      check = FALSE
    ),
    similarity_test(
      by_sex, trial, 0.1, scale = "risk", at = 1:3
    ),
    similarity_test(
      by_sex, trial, 1.5, scale = "ratio", model = "piecewise", breaks = 2,
      n_resamples = 100, check = FALSE
    ),
    similarity_power(rates, 100, 0.3, horizon = 1, n_simulations = 100),
    similarity_test(
      by_sex, trial, 1.5, scale = "risk-ratio", horizon = 3, adjust = ~age
    ),
    similarity_test(
      by_sex, trial, 0.3, scale = "time-lost", horizon = 3, landmark = 1
    ),
    pool_groups(
      Surv(time, status) ~ factor(id %% 45), trial, 1.5, scale = "ratio",
      model = "cox", reference = 0
    )
  ))
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  grDevices::dev.control("enable")
  before <- graphics::par("mar", "mfrow")
  for (x in results) {
    graphics::plot.new()
    expect_silent(plot(x, main = "Mine", col = "orchid"))
    expect_true("orchid" %in% drawn_text())
    expect_gt(length(grDevices::recordPlot()[[1]]), 5)
    expect_identical(graphics::par("mar", "mfrow"), before)
    expect_output(print(summary(x)))
  }
})
