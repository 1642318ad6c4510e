package config

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/mail"
	"path"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
)

// The TOML library hands each of these whatever type the typist chose.

// Days is a period. In the file it is a number of days, or text such as "12h" or "6 weeks".
type Days time.Duration

var periodText = regexp.MustCompile(`^([0-9]+(?:\.[0-9]+)?) *([a-z]*)$`)

// UnmarshalTOML implements toml.Unmarshaler.
func (d *Days) UnmarshalTOML(value any) error {
	wrong := errors.New(`write a number of days up to 36500, or a period such as "12h", "45d" or "6 weeks"`)
	parts := periodText.FindStringSubmatch(strings.ToLower(strings.TrimSpace(fmt.Sprint(value))))
	if parts == nil {
		return wrong
	}
	var unit time.Duration
	switch parts[2] {
	case "s", "second", "seconds":
		unit = time.Second
	case "min", "minute", "minutes":
		unit = time.Minute
	case "h", "hour", "hours":
		unit = time.Hour
	case "", "d", "day", "days":
		unit = day
	case "w", "week", "weeks":
		unit = 7 * day
	case "month", "months":
		unit = 30 * day
	case "y", "year", "years":
		unit = 365 * day
	case "m":
		return errors.New(`"m" could be minutes or months: write "min" or "months"`)
	}
	number, _ := strconv.ParseFloat(parts[1], 64)
	period := number * float64(unit)
	if period < float64(time.Second) || period > float64(36500*day) {
		return wrong
	}
	*d = Days(period)
	return nil
}

// Count returns the number of days.
func (d Days) Count() float64 { return float64(d) / float64(day) }

// MarshalJSON implements json.Marshaler.
func (d Days) MarshalJSON() ([]byte, error) { return json.Marshal(d.Count()) }

func (d Days) String() string {
	switch {
	case d < Days(day):
		return time.Duration(d).String()
	case d == Days(day):
		return "1 day"
	}
	return humanize.FtoaWithDigits(d.Count(), 1) + " days"
}

// Span is a period that is seldom as long as a day, so it has to name its unit.
type Span time.Duration

// UnmarshalTOML implements toml.Unmarshaler.
func (s *Span) UnmarshalTOML(value any) error {
	if _, err := strconv.ParseFloat(strings.TrimSpace(fmt.Sprint(value)), 64); err == nil {
		return errors.New(`give the unit too, as in "30 min" or "2h"`)
	}
	return (*Days)(s).UnmarshalTOML(value)
}

// MarshalJSON implements json.Marshaler.
func (s Span) MarshalJSON() ([]byte, error) { return json.Marshal(time.Duration(s).Seconds()) }

// Size is in bytes.
type Size int64

// UnmarshalTOML implements toml.Unmarshaler.
func (s *Size) UnmarshalTOML(value any) error {
	n, ok := bytesWithin(fmt.Sprint(value), 1<<20, 1<<50)
	*s = Size(n)
	if !ok {
		return errors.New(`write a size of at least "1 MiB", without a comma, such as "4 GiB"`)
	}
	return nil
}

func bytesWithin(text string, least, most uint64) (uint64, bool) {
	n, err := humanize.ParseBytes(text)
	// The library would read the decimal comma in "1,5 MB" as a separator of thousands.
	return n, err == nil && !strings.Contains(text, ",") && n >= least && n <= most
}

// Copies is a number of sites, the archive's own included.
type Copies int

// UnmarshalTOML implements toml.Unmarshaler.
func (c *Copies) UnmarshalTOML(value any) error {
	n, err := strconv.Atoi(strings.TrimSpace(fmt.Sprint(value)))
	if err != nil || n < 1 || n > MaxReplicas+1 {
		return fmt.Errorf("write a whole number from 1 to %d; this archive counts as one", MaxReplicas+1)
	}
	*c = Copies(n)
	return nil
}

// Action is what is done about damage.
type Action string

// The actions.
const (
	Repair Action = "repair" // set the file aside, and fetch a good one
	Report Action = "report" // touch nothing
)

// UnmarshalTOML implements toml.Unmarshaler.
func (a *Action) UnmarshalTOML(value any) error {
	if *a = Action(strings.ToLower(strings.TrimSpace(fmt.Sprint(value)))); *a != Repair && *a != Report {
		return fmt.Errorf("write %q or %q", Repair, Report)
	}
	return nil
}

// Rate is in bytes a second.
type Rate int64

// UnmarshalTOML implements toml.Unmarshaler.
func (r *Rate) UnmarshalTOML(value any) error {
	n, ok := bytesWithin(strings.TrimSuffix(strings.ToLower(strings.TrimSpace(fmt.Sprint(value))), "/s"), 1<<10, 1<<40)
	if !ok {
		return errors.New(`write the bytes to read in a second, from "1 KiB" to "1 TiB" and without a comma, such as "20 MB"`)
	}
	*r = Rate(n)
	return nil
}

// texts accepts one string or a list of them.
func texts(value any) ([]string, error) {
	list, ok := value.([]any)
	if !ok {
		list = []any{value}
	}
	out := make([]string, len(list))
	for i, item := range list {
		out[i], ok = item.(string)
		if !ok {
			return nil, errors.New("write text in double quotes, or a list of such")
		}
	}
	return out, nil
}

// Texts is a list. In the file, a list of one may go without its brackets.
type Texts []string

// UnmarshalTOML implements toml.Unmarshaler.
func (t *Texts) UnmarshalTOML(value any) (err error) {
	*t, err = texts(value)
	return err
}

// Patterns are names, in which * stands for any text without a slash.
type Patterns []string

// UnmarshalTOML implements toml.Unmarshaler.
func (p *Patterns) UnmarshalTOML(value any) error {
	list, err := texts(value)
	for _, text := range list {
		pattern := strings.TrimSuffix(strings.TrimSpace(text), "/")
		if _, bad := path.Match(pattern, ""); bad != nil || pattern == "" || strings.ContainsAny(pattern, ",; ") {
			return fmt.Errorf(`%q is not a name or a pattern; write several as a list, such as ["a", "b*"]`, text)
		}
		*p = append(*p, pattern)
	}
	return err
}

// Command is a program and its arguments. In the file, a single string is for the shell.
type Command []string

// UnmarshalTOML implements toml.Unmarshaler.
func (c *Command) UnmarshalTOML(value any) (err error) {
	if line, ok := value.(string); ok && strings.TrimSpace(line) != "" {
		*c = Command{"/bin/sh", "-c", strings.TrimSpace(line) + ` "$@"`, "sh"}
		return nil
	}
	if *c, err = texts(value); err == nil && (len(*c) == 0 || strings.TrimSpace((*c)[0]) == "") {
		return errors.New("name a program")
	}
	return err
}

// Addresses are for e-mail.
type Addresses []string

// UnmarshalTOML implements toml.Unmarshaler.
func (a *Addresses) UnmarshalTOML(value any) error {
	list, err := texts(value)
	for _, text := range list {
		parsed, err := mail.ParseAddressList(strings.ReplaceAll(text, ";", ","))
		if err != nil {
			return fmt.Errorf("%q is not an e-mail address", text)
		}
		for _, one := range parsed {
			*a = append(*a, one.Address)
		}
	}
	return err
}
