package testenv

import (
	"log"
	"os"
	"testing"
)

// RunApart runs a package's tests with settings and a cache of their own, so
// that they leave the user's signing key and records alone. TestMain calls it.
func RunApart(m *testing.M) {
	dir, err := os.MkdirTemp("", "reprise-test")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir) //nolint:errcheck // it is a temporary folder
	for _, variable := range []string{"XDG_CONFIG_HOME", "XDG_CACHE_HOME"} {
		if err := os.Setenv(variable, dir+"/"+variable); err != nil {
			log.Panic(err)
		}
	}
	m.Run()
}
