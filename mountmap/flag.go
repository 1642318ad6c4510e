package mountmap

import "strings"

// ParseFlag parses the value of -M: PATH=HOSTPATH, read-only unless ":rw" follows
// (":ro" is accepted too). PATH is absolute, HOSTPATH may be relative to the
// working directory, both may start with ~, and neither is a pattern.
func ParseFlag(spec string) (Rule, error) {
	r := Rule{Kind: Host, Pos: Position{File: "-M " + spec}}
	at := separator(spec)
	if at < 0 {
		return Rule{}, r.Pos.fail(`there is no "="`, "write -M PATH=HOSTPATH, or -M PATH=HOSTPATH:rw to allow writing")
	}
	host := spec[at+1:]
	if i := strings.LastIndexByte(host, ':'); i >= 0 {
		if mode := strings.ToLower(host[i+1:]); mode == "rw" || mode == "ro" {
			host, r.Writable = host[:i], mode == "rw"
		}
	}
	var err error
	r.Path, err = typedPath(r.Pos, r, spec[:at])
	if err != nil {
		return Rule{}, err
	}
	r.Host, err = hostPath(r.Pos, host, ".")
	if err != nil {
		return Rule{}, err
	}
	return r, nil
}

// separator prefers an "=" that clearly starts a path, because names such as
// year=2020 are common in data sets.
func separator(spec string) int {
	for i := range len(spec) - 1 {
		if spec[i] == '=' && strings.IndexByte("/.~", spec[i+1]) >= 0 {
			return i
		}
	}
	return strings.IndexByte(spec, '=')
}
