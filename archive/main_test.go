package archive_test

import (
	"testing"

	"example.org/reprise/internal/host/testenv"
)

func TestMain(m *testing.M) { testenv.RunApart(m) }
