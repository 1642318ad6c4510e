package formula

import (
	"math"
	"strconv"
	"time"
)

// Date counts calendar years, so 2020.5 is 1 July 2020, and adding a year or a month keeps the day.
type Date float64

// Never is when a version without an end expires.
var Never = Date(math.Inf(1))

// Lengths of time.
const (
	Month = 1.0 / 12
	Day   = 1 / 365.25
)

// Whole rounds down, but not what only lost its last digits to rounding.
func Whole(x float64) float64 { return math.Floor(x + 1e-9) }

// DateOf returns the day of t.
func DateOf(t time.Time) Date {
	year, month, day := t.Date()
	return Date(float64(year) + (float64(month-1)+float64(day-1)/daysIn(year, month))/12)
}

func daysIn(year int, month time.Month) float64 {
	return float64(time.Date(year, month+1, 0, 0, 0, 0, 0, time.UTC).Day())
}

// Year needs a finite date.
func (d Date) Year() int { return int(Whole(float64(d))) }

// Before is <, without the noise of rounding.
func (d Date) Before(other Date) bool { return d+1e-9 < other }

// Time returns the start of the day.
func (d Date) Time() time.Time {
	months := (float64(d) - float64(d.Year())) * 12
	month := time.Month(Whole(months))
	return time.Date(d.Year(), month+1, 1+int(Whole((months-float64(month))*daysIn(d.Year(), month+1))), 0, 0, 0, 0, time.UTC)
}

// String gives only the year for its first day, and nothing for never.
func (d Date) String() string {
	switch {
	case d == Never:
		return ""
	case d.Time().YearDay() == 1:
		return strconv.Itoa(d.Year())
	}
	return d.Time().Format(time.DateOnly)
}
