# Writes classes.rda: a made-up column of each class. Run with R 4.2.2 in this folder.
library(haven)
moments <- c("2020-01-01 10:00:00", NA, "2020-07-01 23:59:59.25")
latin <- c("caf\xe9", NA, "")
Encoding(latin) <- "latin1"
classes <- data.frame(
  text = c("10 \u00b5g", NA, " "),
  latin = latin,
  sequence = 1:3,
  deferred = as.character(c(0.1 + 0.2, NA, 1e5)),
  deferred_whole = as.character(c(7L, NA, 12L)),
  whole = c(1L, NA, 3L),
  flag = c(TRUE, NA, FALSE),
  with_na = addNA(factor(c("Y", NA, "N"))),
  grade = ordered(c("severe", NA, "mild"), c("mild", "severe")),
  day = as.Date(c("2020-02-29", NA, "1959-12-31")) + c(0, 0, 0.5),
  never = as.Date(c(0, Inf, -Inf), origin = "1970-01-01"),
  whole_day = data.table::as.IDate(c("2020-02-29", NA, "1959-12-31")),
  utc = as.POSIXct(moments, tz = "UTC"),
  zoned = as.POSIXct(moments, tz = "America/New_York"),
  clock = hms::hms(c(3600, NA, 0.5)),
  stay = hms::hms(hours = c(5, NA, 30)),
  weeks = as.difftime(c(1, NA, 0.5), units = "weeks"),
  span = lubridate::ddays(c(7, NA, 3.5)),
  small = bit64::as.integer64(c(1, NA, -3)),
  large = bit64::as.integer64(c("9007199254740993", NA, "9007199254740992")),
  score = labelled_spss(c(1, 99, -2), c("Not done" = 99), na_values = 99, na_range = c(-9, -1)),
  arm = labelled(c(2, tagged_na("a"), 1), c(P = 1, D = 2, Lost = tagged_na("a")), label = "Arm"),
  status = labelled_spss(c("D", "U", "A"), c(Dead = "D", Alive = "A"), na_values = "U")
)
classes$whole_clock <- data.table::as.ITime(c(3600, NA, 0))
classes$scaled <- scale(c(1, 2, 3))
classes$as_is <- I(c(1, NA, 3))
classes$period <- lubridate::days(1:3)
classes$interval <- lubridate::interval(classes$utc, classes$utc + 60)
classes$matrix <- matrix(1:6, 3)
classes$list <- list(1, "a", NULL)
classes$nested <- data.frame(a = 1:3, b = 1:3, c = 1:3)
classes$parts <- as.POSIXlt(moments, tz = "UTC")
classes$complex <- complex(real = 1:3)
visits <- data.table::data.table(visit = c(1, 2))
note <- "No data frame"
save(classes, note, visits, file = "classes.rda", compress = "xz")
