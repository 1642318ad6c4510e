// Package urn names the parts of an export, so that a package always gives the same file.
package urn

import (
	"crypto/sha256"
	"fmt"
)

// Of returns the URN of a UUID of version 8 that is made of text.
func Of(text string) string {
	u := sha256.Sum256([]byte(text))
	u[6], u[8] = u[6]&0x0f|0x80, u[8]&0x3f|0x80
	return fmt.Sprintf("urn:uuid:%x-%x-%x-%x-%x", u[:4], u[4:6], u[6:8], u[8:10], u[10:16])
}
