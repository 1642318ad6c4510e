// Package harness groups what surrounds the program both when it is recorded and
// when it is run again, so that it meets the same things both times.
package harness
