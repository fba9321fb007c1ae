# Fits one model with gnm, StMoMo's engine, and prints its median CPU seconds and its deviance.
# Arguments: a CSV of age, year, deaths, exposure; the model; the cohorts to clip.
suppressMessages(library(gnm))
arguments <- commandArgs(TRUE)
cells <- read.csv(arguments[1])
model <- arguments[2]
clip <- as.integer(arguments[3])
born <- cells$year - cells$age
cells$dx <- cells$age - mean(unique(cells$age))
cells$dx2 <- cells$dx^2 - mean(unique(cells$dx)^2)
cells$young <- pmax(-cells$dx, 0)
cells <- cells[born >= min(born) + clip & born <= max(born) - clip, ]
cells <- transform(cells, x = factor(age), t = factor(year), c = factor(year - age), initial = exposure + deaths / 2)

poisson_fit <- function(terms, ...) {
  formula <- as.formula(paste("deaths ~ -1 + offset(log(exposure)) +", terms))
  gnm(formula, family = poisson, data = cells, verbose = FALSE, ...)
}
binomial_fit <- function(terms) {
  formula <- as.formula(paste("deaths / initial ~ -1 +", terms))
  gnm(formula, weights = initial, family = binomial, data = cells, verbose = FALSE)
}
start <- NULL
if (model == "renshaw-haberman") {  # from Lee-Carter, whose time is not counted
  simpler <- coef(suppressWarnings(poisson_fit("x + Mult(x, t)")))
  start <- c(simpler, rep(0, nlevels(cells$c) - 1))
}
fit <- function() switch(model,
  "lee-carter" = poisson_fit("x + Mult(x, t)"),
  "lee-carter-logit" = binomial_fit("x + Mult(x, t)"),
  "cbd" = binomial_fit("t + t:dx"),
  "apc" = poisson_fit("x + t + c"),
  "renshaw-haberman" = poisson_fit("x + Mult(x, t) + c", start = start),
  "m7" = binomial_fit("t + t:dx + t:dx2 + c"),
  "plat" = poisson_fit("x + t + t:dx + t:young + c")
)
set.seed(1)
seconds <- c()
for (repetition in 1:3) seconds <- c(seconds, sum(system.time(found <- suppressWarnings(fit()))[1:2]))
cat(median(seconds), format(deviance(found), digits = 15), "\n")
