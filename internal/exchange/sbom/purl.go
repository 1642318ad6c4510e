package sbom

import (
	"cmp"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/package-url/packageurl-go"

	"example.org/reprise/internal/repo"
)

// vendors are the namespaces of distributions whose first word is not theirs.
var vendors = map[string]string{"red": "redhat", "amazon": "amzn", "linux": "", "suse": "sles"}

// distribution returns the vendor and the release of a system that calls itself "Debian GNU/Linux 12 (bookworm)" or the like.
func distribution(system, usual string) (vendor, release string) {
	words := strings.Fields(strings.ToLower(system))
	if len(words) == 0 {
		return usual, ""
	}
	vendor = words[0]
	if other, ok := vendors[vendor]; ok {
		vendor = cmp.Or(other, usual)
	}
	if i := slices.IndexFunc(words, func(word string) bool { return word[0] >= '0' && word[0] <= '9' }); i >= 0 {
		numbers := strings.Split(words[i], ".") // a third is only Ubuntu's point release
		release = vendor + "-" + strings.Join(numbers[:min(len(numbers), 2)], ".")
	}
	return vendor, release
}

// PURL returns the package URL of software that was installed on the given system. What is in no
// public registry has the type generic, so that it is not taken for another package of its name.
func PURL(s repo.Software, system string) string {
	p := packageurl.PackageURL{Type: packageurl.TypeGeneric, Name: s.Name, Version: s.Version}
	q := map[string]string{}
	switch isURL := strings.Contains(s.Origin, "://"); {
	case s.Manager == "dpkg":
		p.Type, q["arch"] = packageurl.TypeDebian, s.Arch
		p.Namespace, q["distro"] = distribution(system, "debian")
	case s.Manager == "rpm":
		p.Type, q["arch"] = packageurl.TypeRPM, s.Arch
		p.Namespace, q["distro"] = distribution(system, "unknown")
		if epoch, version, ok := strings.Cut(s.Version, ":"); ok {
			q["epoch"], p.Version = epoch, version
		}
	case s.Manager == "conda":
		p.Type, q["build"], q["channel"], q["subdir"] = packageurl.TypeConda, s.Build, s.Origin, s.Arch
	case s.Manager == "spack":
		p.Type, q["sha"] = "spack", s.Build
	case s.Manager == "julia" && s.Build != "":
		p.Type, q["uuid"] = packageurl.TypeJulia, s.Build
	case s.Manager == "pip" && !isURL:
		p.Type = packageurl.TypePyPi
	case s.Manager == "R" && s.Origin == "CRAN":
		p.Type = packageurl.TypeCran
	case s.Manager == "npm":
		p.Type, p.Name = packageurl.TypeNPM, path.Base(s.Name)
		p.Namespace = strings.TrimSuffix(s.Name, p.Name)
	case s.Manager == "git":
		setRepository(&p, q, s.Origin)
	case isURL && strings.HasPrefix(s.Origin, "http"):
		q["download_url"] = s.Origin
	}
	p.Qualifiers = packageurl.QualifiersFromMap(q)
	if p.Normalize() != nil {
		return ""
	}
	return p.ToString()
}

func setRepository(p *packageurl.PackageURL, q map[string]string, remote string) {
	if !strings.Contains(remote, "://") {
		remote = "ssh://" + strings.Replace(remote, ":", "/", 1) // as scp has it
	}
	u, err := url.Parse(remote)
	if err != nil || u.Host == "" {
		return
	}
	owner, name, _ := strings.Cut(strings.TrimSuffix(strings.Trim(u.Path, "/"), ".git"), "/")
	if u.Hostname() == "github.com" && name != "" {
		p.Type, p.Namespace, p.Name = packageurl.TypeGithub, owner, name
		return
	}
	q["vcs_url"] = "git+" + remote + "@" + p.Version
}
