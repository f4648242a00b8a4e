# Writes the data and R's answers that the tests compare with. Run it in this folder.
# Made with R 4.2, quantreg 5.94, glmnet 4.1 and systemfit 1.1.
suppressMessages({library(quantreg); library(glmnet); library(systemfit)})
set.seed(122)
store <- function(frame, name) write.csv(frame, paste0(name, ".csv"), row.names = FALSE)

# Persistent, correlated predictors in very different units, and a response the size of a PD.
n <- 114; p <- 34
z <- apply(matrix(rnorm(n * p), n) + rnorm(n), 2, stats::filter, 0.8, "recursive")
y <- signif(5e-3 + 1e-4 * (rowSums(z[, 1:6]) + 3 * rt(n, 5)), 6)
x <- signif(sweep(z + 10, 2, 10^(seq_len(p) %% 7 - 3), "*"), 6)
colnames(x) <- paste0("x", seq_len(p))
fold <- sample(rep_len(1:10, n))
store(data.frame(fold, y, x), "data")

taus <- 1:19 / 20
store(data.frame(quantile = taus, t(coef(rq(y ~ x[, 1:9], tau = taus)))), "quantreg")

# glmnet rescales its penalty factors to sum to p, so its lambda is ours times their mean.
net <- function(rows, unpenalized, mixing, max_terms) {
  factor <- as.numeric(seq_len(p) > unpenalized)
  fit <- function(f, ...) f(x[rows, ], y[rows], alpha = mixing, penalty.factor = factor,
                            thresh = 1e-20, maxit = 1e8, ...)
  first <- fit(glmnet, nlambda = 10, lambda.min.ratio = 0.5)$lambda[2] / 0.5^(1 / 9)
  grid <- first * (if (length(rows) < p) 1e-2 else 1e-4)^(0:99 / 99)
  over <- which(fit(glmnet, lambda = grid)$df > max_terms)
  if (length(over)) grid <- grid[seq_len(over[1] - 1)]
  cv <- fit(cv.glmnet, lambda = grid, foldid = fold[rows], grouped = TRUE)
  at <- cv$index[, 1]
  data.frame(rows = length(rows), unpenalized, mixing, max_terms, choice = c("min_mse", "one_se"),
             penalty = cv$lambda[at] / mean(factor), mse = cv$cvm[at], mse_std_error = cv$cvsd[at],
             t(as.matrix(coef(cv$glmnet.fit))[, at]))
}
store(rbind(net(1:n, 0, 0.5, 34), net(1:n, 2, 0.5, 15), net(1:n, 1, 1, 8),
            net(1:n, 3, 0.1, 20), net(1:32, 1, 0.5, 15)), "glmnet")

# Three equations with different regressors and correlated errors.
panel <- data.frame(x)
system <- list(a = x8 ~ x1 + x2, b = x9 ~ x2 + x3 + x4, c = x10 ~ x5)
sur <- systemfit(system, "SUR", data = panel, methodResidCov = "geomean")
store(data.frame(term = names(coef(sur)), estimate = coef(sur), std_error = sqrt(diag(vcov(sur)))),
      "systemfit")
