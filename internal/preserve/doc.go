// Package preserve groups what keeps an archive's copies right: the policy, the
// replicas, the scrub and the signed log.
package preserve
