// Package exchange takes packages out of an archive, and brings in what was made elsewhere.
//
// Each format is a row of the table in formats.go, and a package below this one that knows
// its bytes. An import tells the format from the content, and checks all of it before anything is written.
package exchange
