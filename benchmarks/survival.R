# Person-years by age and year, and Kaplan-Meier with late entry. Prints each one's median CPU seconds and a total.
suppressMessages(library(survival))
lives <- read.csv(commandArgs(TRUE)[1])
seconds <- function(work) median(replicate(3, sum(system.time(work())[1:2])))
years <- as.numeric(as.Date(paste0(2016:2026, "-01-01")))
person_years <- function() pyears(
  Surv(stop - start, died) ~ tcut(start - born, (0:130) * 365.25) + tcut(start, years), data = lives, scale = 1
)
curve <- function() survfit(Surv(entry, exit, died) ~ 1, data = lives)
cat(seconds(person_years), format(sum(person_years()$pyears), digits = 15),
    seconds(curve), format(summary(curve(), times = 85)$surv, digits = 15), "\n")
