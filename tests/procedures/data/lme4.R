# Makes catch_rates.csv and lme4.csv. Run it in this folder, with lme4 1.1-31: Rscript lme4.R
library(lme4)
set.seed(2009)
rates <- do.call(rbind, lapply(1:7, function(stock) {
  years <- (2006 - c(21, 20, 18, 26, 26, 20, 20)[stock] + 1):2006
  abundance <- 1000 * exp(cumsum(rnorm(length(years), 0.04 * (stock <= 4), 0.2)))
  power <- rnorm(1, 0.5, 0.28)
  trend <- rnorm(1, 0.02, 0.02)
  do.call(rbind, lapply(1:2, function(gear) {
    error <- rnorm(length(years), 0, 0.1 * gear)
    cpue <- gear * abundance^(1 - power) * exp(trend * (years - 2000) + error)
    data.frame(
      stock = paste0("stock_", stock), gear = paste0("gear_", gear), year = years,
      cpue = signif(cpue, 5), abundance = signif(abundance, 5), cpue_cv = 0.1 * gear
    )[runif(length(years)) > 0.1, ]
  }))
}))
write.csv(rates, "catch_rates.csv", row.names = FALSE, quote = FALSE)

rates <- transform(rates,
  y = log(cpue / abundance), power = -log(abundance / 1000), trend = year - 2000,
  series = paste(stock, gear)
)
# From one start lme4 can stop on the boundary, so the best of several is kept.
fits <- lapply(list(c(1, 0, 1), c(1, 0, 0.1), c(0.3, 0.05, 0.1), c(0.3, -0.05, 0.1)), function(theta) {
  lmer(y ~ 0 + series + power + trend + (0 + power + trend | stock), rates,
    start = list(theta = theta),
    control = lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10))
  )
})
print(sapply(fits, REMLcrit))
mixed <- fits[[which.min(sapply(fits, REMLcrit))]]
pooled <- lm(y ~ 0 + series + power + trend, rates)
variances <- ave(resid(pooled), rates$series, FUN = var)
keys <- c("power", "trend")
rows <- rbind(
  mixed = fixef(mixed)[keys], mixed_error = sqrt(diag(as.matrix(vcov(mixed))))[keys],
  between_stocks = attr(VarCorr(mixed)$stock, "stddev"), as.matrix(coef(mixed)$stock[keys]),
  pooled = coef(pooled)[keys], pooled_error = sqrt(diag(vcov(pooled)))[keys],
  f = drop1(pooled, test = "F")[keys, "F value"],
  weighted = coef(update(pooled, weights = 1 / log(1 + cpue_cv^2)))[keys],
  feasible_weighted = coef(update(pooled, weights = 1 / variances))[keys],
  fixed_stock_3 = coef(update(pooled, subset = stock == "stock_3"))[keys]
)
write.csv(signif(rows, 8), "lme4.csv", quote = FALSE)
