// Package record groups what watches a run and decides what to keep of it.
package record
