# R's side of `python -m benchmarks.nlme`. It takes a CSV file, a number of runs, and starts for ln K, ln k and ln p.
# For each run it prints the CPU's seconds, the log-likelihood and the treatment's effect.
library(nlme)

given <- commandArgs(trailingOnly = TRUE)
stand <- read.csv(given[1], stringsAsFactors = TRUE)
start <- as.numeric(given[3:5])

for (run in seq_len(as.integer(given[2]))) {
  seconds <- system.time(
    found <- nlme(
      height ~ exp(K) * (1 - exp(-exp(k) * age))^exp(p),
      data = stand,
      fixed = list(K ~ treatment, k + p ~ 1),
      random = list(plot = K ~ 1, tree = K + k ~ 1),
      correlation = corCAR1(0.9, form = ~ age | plot / tree),
      start = c(start[1], 0, start[2:3]),
      method = "ML"
    )
  )
  cat(seconds[["user.self"]] + seconds[["sys.self"]], logLik(found), fixef(found)[2], "\n")
}
