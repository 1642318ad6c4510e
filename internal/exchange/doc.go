// Package exchange groups the formats in which a package leaves an archive or enters one.
package exchange
