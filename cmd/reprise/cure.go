package main

import (
	"errors"
	"slices"
)

// A cure returns what to type after an error, or "" if it does not know that error.
// The library names the cause and knows no flags; the cure_ files add them.
type cure func(error) string

// when gives advice for errors that wrap target.
func when(target error, advice string) cure {
	return func(err error) string {
		if errors.Is(err, target) {
			return advice
		}
		return ""
	}
}

// whenType words advice from the details of an error of type E.
func whenType[E error](advise func(E) string) cure {
	return func(err error) string {
		if e, ok := errors.AsType[E](err); ok {
			return advise(e)
		}
		return ""
	}
}

// notifyProblem tells of an error that a mount or a run has survived.
func notifyProblem(err error) { notify(withCure(err)) }

// withCure returns the message of err, and the first cure that fits it.
func withCure(err error) string {
	for _, advise := range slices.Concat(ranksCures, runCures, recordCures, archiveCures, remoteCures, featureCures) {
		if advice := advise(err); advice != "" {
			return err.Error() + "; " + advice
		}
	}
	return err.Error()
}
