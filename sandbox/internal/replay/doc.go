// Package replay groups what runs a package again and judges its results.
package replay
