// Package text groups what reads and words the text that people type and see.
package text
