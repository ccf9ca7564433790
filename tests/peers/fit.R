# Stores the results of the peers in R. Run from the project's root: Rscript tests/peers/fit.R
suppressPackageStartupMessages({
  library(fGarch)
  library(forecast)
  library(KernSmooth)
  library(locfit)
  library(splines)
  library(survival)
})

series <- function(name) read.csv(sprintf("tests/peers/data/%s.csv", name), comment.char = "#", check.names = FALSE)

# Evaluates a call that is given as text, so that the stored call is the one that ran.
run <- function(call) eval(str2lang(call), parent.frame())

store <- function(name, packages, input, cases) {
  versions <- lapply(setNames(nm = packages), function(package) as.character(packageVersion(package)))
  content <- list(versions = c(R = as.character(getRversion()), versions), input = input, cases = cases)
  text <- jsonlite::toJSON(content, auto_unbox = TRUE, digits = I(10), pretty = TRUE)
  writeLines(text, sprintf("tests/peers/results/%s.json", name))
}

by_name <- function(names, fit) lapply(setNames(nm = names), fit)

fgarch_case <- function(call, y) {
  fit <- run(call)
  next_day <- predict(fit, n.ahead = 1)
  list(call = call, parameters = as.list(coef(fit)), loglik = -unname(fit@fit$llh),
       mean = next_day$meanForecast, sd = next_day$standardDeviation)
}

garch_fits <- function() {
  y <- series("returns")$return
  formulas <- c(garch = "~garch(1, 1)", gjr = "~aparch(1, 1), delta = 2, include.delta = FALSE")
  laws <- c(normal = "norm", t = "std", skewt = "sstd")
  cases <- list()
  for (model in names(formulas)) for (law in names(laws)) {
    call <- sprintf("garchFit(%s, data = y, cond.dist = '%s', trace = FALSE)", formulas[model], laws[law])
    case <- fgarch_case(call, y)
    if (law == "skewt") {
      case$quantile_call <- "qsstd(c(0.05, 0.025, 0.01), mean, sd, parameters$shape, parameters$skew)"
      case$quantiles <- with(case, run(quantile_call))
    }
    cases[[paste(model, law)]] <- case
  }
  store("fgarch", "fGarch", "y is returns.csv's return", cases)
}

# A Log-ACD without lags of its conditional mean is a regression of the log value on its own lags.
log_acd_regressions <- function() {
  x <- series("positive")$acd21
  now <- x[-1]
  before <- x[-length(x)]
  cases <- by_name(c("exponential", "weibull", "lognormal"), function(law) {
    call <- sprintf("survreg(Surv(now) ~ log(before), dist = '%s', robust = TRUE)", law)
    fit <- run(call)
    list(call = call, intercept = coef(fit)[[1]], slope = coef(fit)[[2]], scale = fit$scale,
         slope_std_error = sqrt(vcov(fit)[2, 2]), loglik = fit$loglik[2])
  })
  store("survival", "survival", "now is positive.csv's acd21 from its second row, and before is its lag", cases)
}

# The logarithms of a log-normal Log-ACD(1, 1) are a Gaussian ARMA(1, 1).
log_acd_as_arma <- function() {
  y <- log(series("positive")$log_acd)
  call <- "arima(y, c(1, 0, 1), method = 'ML', optim.control = list(reltol = 1e-12))"
  fit <- run(call)
  ahead <- predict(fit, n.ahead = 5)
  case <- list(call = call, parameters = as.list(coef(fit)), variance = fit$sigma2, loglik = fit$loglik,
               mean = as.vector(ahead$pred), sd = as.vector(ahead$se))
  store("arima", "stats", "y is the log of positive.csv's log_acd", list(arma11 = case))
}

automatic_models <- function() {
  scores <- series("scores")
  case_of <- function(call, name) {
    y <- scores[[name]]
    fit <- run(call)
    form <- if (inherits(fit, "ets")) fit$method else arimaorder(fit)
    list(call = call, form = form, parameters = as.list(coef(fit)), mean = as.vector(forecast(fit, 5)$mean))
  }
  arima_call <- paste("auto.arima(y, max.p = 2, max.q = 2, max.d = 1, stepwise = FALSE, approximation = FALSE,",
                      "allowdrift = FALSE)")
  input <- "y is the column of scores.csv that names the case"
  arima_names <- c("ar1", "ar2", "ma2", "arma11", "integrated", "level")
  store("auto_arima", "forecast", input, by_name(arima_names, function(name) case_of(arima_call, name)))
  # On the column `level`, ets() stops 0.12 short of the damped form's best AICc, which is enough to pick another form.
  # statsmodels reaches that optimum, and is the peer there.
  ets_names <- c("ar1", "trend", "damped")
  store("ets", "forecast", input, by_name(ets_names, function(name) case_of("ets(y, 'AZN')", name)))
}

bandwidths <- function() {
  samples <- series("samples")
  # The default grids of 1,000 and 401 bins err by more than the two rules differ.
  calls <- c("sj gaussian" = "bw.SJ(x, nb = 1000000, method = 'dpi')",
             "dpi gaussian" = "dpik(x, gridsize = 20001, truncate = FALSE)",
             "dpi epanechnikov" = "dpik(x, kernel = 'epanech', gridsize = 20001, truncate = FALSE)")
  cases <- lapply(calls, function(call) list(call = call, bandwidths = lapply(samples, function(x) run(call))))
  store("bandwidths", c("stats", "KernSmooth"), "x is each column of samples.csv", cases)
}

trends <- function() {
  y <- log(series("positive")$trending)
  t <- seq(0, 1, length.out = length(y))
  rows <- c(1, 2, 30, 100, 101, 102, 350, 500, 777, 899, 900, 901, 970, 1000)
  # A bandwidth of 0.1 is a window of 201 of the 1,000 values, whose weights reach zero at the 202nd nearest.
  # There is no triweight case: for kern = 'trwt', locfit 1.5-9.7 gives the tricube's fit.
  local <- "fitted(locfit(y ~ lp(t, nn = 0.202, deg = %d), kern = '%s', ev = dat(), maxk = 2000))"
  calls <- c("epanechnikov 1" = sprintf(local, 1, "epan"), "bisquare 1" = sprintf(local, 1, "bisq"),
             "bisquare 3" = sprintf(local, 3, "bisq"),
             spline = "fitted(lm(y ~ bs(t, knots = (1:8) / 9)))")
  cases <- lapply(calls, function(call) list(call = call, rows = rows, trend = unname(run(call)[rows])))
  input <- "y is the log of positive.csv's trending, and t runs evenly from 0 to 1. Rows count from 1"
  store("trends", c("locfit", "splines"), input, cases)
}

garch_fits()
log_acd_regressions()
log_acd_as_arma()
automatic_models()
bandwidths()
trends()
