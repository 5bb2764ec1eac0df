#' Simulated births
#'
#' Simulated births to 10,995 mothers who smoke. No row is a real person. The variables and their
#' rough means and spreads follow Table 6.1 of the paper; the effects are invented.
#'
#' A daily cigarette lowers birth weight by 24 grams if the mother has no prenatal visit. Otherwise
#' it lowers it by \eqn{3 + 8u} grams, where \eqn{u} is the standard normal part of birth weight
#' that nothing observed explains, so the sign reverses for some of the lightest babies.
#'
#' @section True effects:
#' In grams, from four million simulated births:
#'
#' | quantiles | `nudge_shift(-1)` | `nudge_scale(-1)` |
#' | --- | --- | --- |
#' | 0.05-0.15 | 0.1 | 9.5 |
#' | 0.15-0.25 | 0.6 | 7.8 |
#' | 0.25-0.35 | 1.5 | 13.1 |
#' | 0.35-0.45 | 2.6 | 21.3 |
#' | 0.45-0.55 | 3.9 | 31.2 |
#' | 0.55-0.65 | 5.3 | 42.5 |
#' | 0.65-0.75 | 6.9 | 54.9 |
#' | 0.75-0.85 | 8.9 | 68.5 |
#' | 0.85-0.95 | 11.9 | 86.2 |
#'
#' For births under 2500 g, `nudge_scale(-1)` gains 38.6 when applied only to mothers without a
#' prenatal visit, and loses 25.6 when applied only to the others. For `nudge_shift(-1)` the figures
#' are 4.0 and 3.7.
#'
#' @format A data frame with 10,995 rows and 16 columns:
#' \describe{
#'   \item{bw}{Birth weight in grams.}
#'   \item{cigs}{Cigarettes a day during pregnancy.}
#'   \item{married, wic, boy}{1 if the mother is married, if she gets WIC food aid, and for a boy.}
#'   \item{age, father_age}{The parents' ages in years.}
#'   \item{educ, father_educ}{The parents' education, from 0 to 3 and from 0 to 2.}
#'   \item{visits}{The number of prenatal visits.}
#'   \item{care_second, care_third}{1 if prenatal care began in that trimester.}
#'   \item{bmi, height, gain}{The mother's body mass index before pregnancy, her height in inches
#'     and her weight gain in pounds.}
#'   \item{gestation}{Length of the pregnancy in weeks.}
#' }
#' @source Simulated by the script `tools/births_sim.R` in the package's source repository.
#' @examples
#' ocppe(bw ~ cigs | ., births_sim, nudge_shift(-1))
"births_sim"

#' Simulated mothers, most of whom do not smoke
#'
#' Simulated births to 12,000 mothers, of whom 28% smoke, and the less schooled more often. No row
#' is a real person, and the effects are invented. Smoking \eqn{c} cigarettes a day lowers birth
#' weight by \eqn{(90 + 50 \log(1 + c)) (1 - 0.3u)} grams, where \eqn{u} is the standard normal
#' part of birth weight that nothing observed explains. So the lightest babies are harmed most.
#'
#' @section True effects:
#' From four million simulated births:
#'
#' | | now | nobody smokes | all halve | at most 5 a day |
#' | --- | --- | --- | --- | --- |
#' | mean, in grams | 3,170 | +54.9 | +7.9 | +6.4 |
#' | mean of the lightest tenth | 2,010 | +97.1 | +16.2 | +14.0 |
#' | share at or under 2,500 g | 13.27% | -2.45 points | -0.40 | -0.34 |
#'
#' @format A data frame with 12,000 rows and 11 of the columns of [births_sim]: `bw`, `cigs`, `age`,
#'   `educ`, `married`, `wic`, `visits`, `bmi`, `height`, `gestation` and `boy`.
#' @source Simulated by the script `tools/births_sim.R` in the package's source repository.
#' @examples
#' ocppe(bw ~ cigs | ., mothers_sim, change_to(0), ranges = c(0, 0.1, 1))
"mothers_sim"
