package capture

import (
	"io"
	"slices"
	"strings"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/storage/remote"
	"example.org/reprise/internal/text/secret"
	"example.org/reprise/sandbox/internal/harness/glob"
)

// Policy says what is not to be stored. Its paths hold no symlinks.
type Policy struct {
	Archive  string // never kept whole
	Exclude  glob.Set
	External []External

	SecretFiles []string // beyond the well-known ones
	Secrets     []string // values that nothing stored may hold
	Keep        glob.Set // files to store though they look secret

	Job *Job // nil unless the run is one rank of several
}

// External says that the files under Path are also under URL.
type External struct{ Path, URL string }

func (p *Policy) urls(path string) (urls []string) {
	for _, x := range p.External {
		if hostfs.Within(path, x.Path) {
			urls = append(urls, remote.Join(x.URL, path[len(x.Path):]))
		}
	}
	return urls
}

func (p *Policy) keeps(path string) bool { return p.Keep.Match(path) }

func (p *Policy) isSecret(path string) bool {
	return (secret.File(path) || slices.Contains(p.SecretFiles, path)) && !p.keeps(path)
}

// learn adds the secrets in a credential file, so that copies of them are caught.
func (p *Policy) learn(path string) {
	f, err := hostfs.Open(path)
	if err != nil {
		return
	}
	defer f.Close()
	text, _ := io.ReadAll(io.NewSectionReader(f, 0, 64<<10)) // what cannot be read cannot be copied
	p.Secrets = append(slices.Clip(p.Secrets), secret.Values(string(text))...)
}

// Scripts and settings can hold a secret too. Larger inputs are data.
const maxScannedInput = 1 << 20

// distinctSecrets leaves out short values: a password like "postgres" is in
// many a harmless file, and leaving an input out breaks the re-run.
func (p *Policy) distinctSecrets() (values []string) {
	for _, value := range p.Secrets {
		if len(value) >= 16 {
			values = append(values, value)
		}
	}
	return values
}

func isSystem(path string) bool {
	return strings.HasPrefix(path, "/usr/") || strings.Contains(path, "/site-packages/")
}
