package httpapi

import (
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
)

// query holds a request's parameters. Its methods keep the first mistake.
type query struct {
	url.Values
	err error
}

// query refuses a parameter that is not known, since a filter that was mistyped would match everything.
func (c *call) query(known ...string) *query {
	values, err := url.ParseQuery(c.Request.URL.RawQuery)
	q := &query{Values: values}
	if err != nil {
		q.mistake("the query cannot be read: %v", err)
	}
	for key := range values {
		if !slices.Contains(known, key) {
			q.mistake("there is no parameter %.80q; there are: %s", key, strings.Join(known, ", "))
		}
	}
	return q
}

func (q *query) mistake(format string, args ...any) {
	if q.err == nil {
		q.err = refuse(http.StatusBadRequest, format, args...)
	}
}

func (q *query) number(key string, usual, least, most int) int {
	if !q.Has(key) {
		return usual
	}
	n, err := strconv.Atoi(q.Get(key))
	if err != nil || n < least || n > most {
		q.mistake("%s is a whole number from %d to %d", key, least, most)
		return usual
	}
	return n
}

func (q *query) flag(key string) bool {
	on, err := strconv.ParseBool(q.Get(key))
	if q.Has(key) && err != nil {
		q.mistake("%s is true or false", key)
	}
	return on
}

// moment reads a time, or a date, which stands for its start in UTC.
func (q *query) moment(key string) time.Time {
	text := strings.ReplaceAll(q.Get(key), " ", "+") // a zone's sign that was not escaped
	t, err := time.Parse(time.RFC3339, text)
	if err != nil {
		t, err = time.Parse(time.DateOnly, text)
	}
	if q.Has(key) && err != nil {
		q.mistake("%s is a date such as 2026-01-31, or a time such as 2026-01-31T12:00:00Z", key)
	}
	return t
}

func (q *query) limit() int { return q.number("limit", 100, 1, 1000) }
