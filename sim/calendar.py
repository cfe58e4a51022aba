"""Month and year lengths. Years are plain integers, in the proleptic Gregorian calendar."""

MONTHS = 12
SECONDS_A_DAY = 86_400
MONTH_NAMES = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip
_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


def days_in(year: int, month: int) -> int:
    """The true length of a calendar month, 1 to 12."""
    leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    return _DAYS[month - 1] + (month == 2 and leap)


def month_number(year: int, month: int) -> int:
    """Months since January of year 0."""
    return year * MONTHS + month - 1


def year_and_month(number: int) -> tuple[int, int]:
    """The inverse of `month_number`."""
    return number // MONTHS, number % MONTHS + 1


def first_month(year: int, year_start: int) -> int:
    """The month number at which an operating year opens. It is named for the year it ends in."""
    return month_number(year - (year_start > 1), year_start)


def months_after(month: int, earlier: int) -> int:
    """From one calendar month on to the next such `month`: 0 to 11."""
    return (month - earlier) % MONTHS


def operating_year(number: int, year_start: int) -> int:
    """The operating year that holds a month number."""
    return (number - first_month(0, year_start)) // MONTHS
