package transport

import (
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"example.org/reprise/internal/storage/remote/backend"
)

// StatusError sorts an HTTP status into the kinds of package backend.
func StatusError(status int, detail string) error {
	text := statusText(status)
	if detail != "" {
		text += fmt.Sprintf(": %q", detail)
	}
	switch status {
	case http.StatusNotFound, http.StatusGone:
		return backend.Missing(text)
	case http.StatusUnauthorized, http.StatusForbidden, http.StatusProxyAuthRequired, http.StatusUnavailableForLegalReasons:
		return backend.Refused(text)
	case http.StatusRequestedRangeNotSatisfiable:
		return fmt.Errorf("%w: %s", backend.ErrShort, text)
	case http.StatusRequestTimeout, http.StatusTooManyRequests:
		return backend.Unreachable(errors.New(text))
	}
	if status >= 500 && status != http.StatusNotImplemented {
		return backend.Unreachable(errors.New(text))
	}
	return errors.New(text)
}

func statusText(status int) string {
	return strings.TrimSpace("HTTP " + strconv.Itoa(status) + " " + http.StatusText(status))
}
