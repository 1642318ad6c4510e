package software

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"example.org/reprise/internal/host/hostfs"
)

// The longest real ones, conda's records of TeX Live and CUDA, have tens of megabytes.
const maxManifest = 256 << 20

func readManifest(file string) ([]byte, error) {
	physical, err := hostfs.Physical(file)
	if err != nil {
		return nil, err
	}
	f, err := hostfs.Open(physical)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.NewSectionReader(f, 0, maxManifest+1))
	if len(data) > maxManifest {
		return nil, fmt.Errorf("%s is past the limit of %d MiB", file, maxManifest>>20)
	}
	return bytes.TrimPrefix(data, []byte("\ufeff")), err
}

func readJSON[T any](file string, value *T) error {
	data, err := readManifest(file)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(data, value); err != nil {
		return fmt.Errorf("%s: %w", file, err)
	}
	return nil
}

// parseFields reads the "Name: value" lines of R's DESCRIPTION and Python's
// METADATA, up to the first empty line. An indented line continues a value.
func parseFields(text string) map[string]string {
	fields := map[string]string{}
	var name string
	for line := range strings.Lines(text) {
		if strings.TrimRight(line, "\r\n") == "" {
			break
		}
		value := line
		if line[0] != ' ' && line[0] != '\t' {
			name, value, _ = strings.Cut(line, ":")
		}
		// Of a long value, such as a licence, the first line will do.
		if fields[name] == "" {
			fields[name] = strings.TrimSpace(value)
		}
	}
	return fields
}

// publicURL drops the user, password and query of a URL, which may be credentials.
func publicURL(url string) string {
	scheme, rest, isURL := strings.Cut(url, "://")
	if !isURL {
		return url
	}
	host, _, _ := strings.Cut(rest, "/")
	rest = rest[strings.LastIndexByte(host, '@')+1:]
	rest, query, _ := strings.Cut(rest, "?")
	if _, fragment, ok := strings.Cut(query, "#"); ok {
		rest += "#" + fragment
	}
	return scheme + "://" + rest
}

func atCommit(origin, commit string) string {
	if commit == "" {
		return origin
	}
	return origin + "@" + commit
}
