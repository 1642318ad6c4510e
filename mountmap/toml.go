package mountmap

import (
	"fmt"
	"strings"
)

func mountKeys() []string {
	return []string{"path", "package", "subpath", "host", "writable", "url", "sha256", "size", "deny", "hide", "catalog"}
}

// kindOf returns the kind of rule that a key other than "path" belongs to.
func kindOf(key string) Kind {
	switch key {
	case "package", "subpath":
		return Package
	case "host", "writable":
		return Host
	case "url", "sha256", "size":
		return URL
	case "deny":
		return Deny
	case "hide":
		return Hide
	}
	return Catalog
}

func parseTOML(name, text, dir string) (*Map, error) {
	tables, err := readTables(name, text)
	if err != nil {
		return nil, err
	}
	var rules []Rule
	var redirects []Redirect
	redirected := map[string]Position{}
	for _, t := range tables {
		if t.name == "mount" {
			r, err := t.rule(dir)
			if err != nil {
				return nil, err
			}
			rules = append(rules, r)
			continue
		}
		r, err := t.redirect()
		if err != nil {
			return nil, err
		}
		if other, ok := redirected[r.URL]; ok {
			return nil, r.Pos.fail(fmt.Sprintf("two redirects for one URL (the other is %s)", other), "remove one of them")
		}
		redirects, redirected[r.URL] = append(redirects, r), r.Pos
	}
	m, err := New(rules...)
	if err != nil {
		return nil, err
	}
	m.redirects = redirects
	return m, nil
}

func (t table) rule(dir string) (Rule, error) {
	r := Rule{Pos: t.pos}
	err := t.checkKeys(mountKeys())
	if err != nil {
		return r, err
	}
	if _, ok := t.get("path"); !ok {
		return r, t.pos.fail("the rule has no path", `add path = "/where/it/appears"`)
	}
	r.Kind, err = t.kind()
	if err != nil {
		return r, err
	}
	if r.Kind == URL {
		r.Size = -1
	}
	for _, f := range t.fields {
		if f.switchedOff() {
			continue
		}
		if owner := kindOf(f.key); f.key != "path" && owner != r.Kind {
			return r, f.pos.fail(fmt.Sprintf("%q does not belong in a %s rule", f.key, r.Kind), fmt.Sprintf("remove it, since only a %s rule takes it", owner))
		}
		if err := r.set(f, dir); err != nil {
			return r, err
		}
	}
	if r.Kind == URL && r.SHA256 == "" {
		return r, t.pos.fail("the url rule has no sha256, so its content cannot be checked", "add sha256 with what `sha256sum FILE` prints")
	}
	return r, nil
}

// switchedOff reports whether f is like deny = false, which only states the default.
func (f field) switchedOff() bool {
	on, isFlag := f.value.(bool)
	return isFlag && !on && kindOf(f.key) >= Deny && f.key != "path"
}

func (t table) kind() (Kind, error) {
	chosen := ""
	for _, f := range t.fields {
		if f.key != kindOf(f.key).String() || f.switchedOff() {
			continue
		}
		if chosen != "" {
			return 0, f.pos.fail(fmt.Sprintf("the rule has both %q and %q", chosen, f.key), "keep one, or start another rule with [[mount]]")
		}
		chosen = f.key
	}
	if chosen == "" {
		return 0, t.pos.fail("the rule does not say what to put at its path", "add package, host, url, deny = true, hide = true or catalog = true")
	}
	return kindOf(chosen), nil
}

func (r *Rule) set(f field, dir string) (err error) {
	switch f.key {
	case "deny", "hide", "catalog":
		_, err = f.flag()
	case "writable":
		r.Writable, err = f.flag()
	case "size":
		r.Size, err = f.byteCount()
	case "url":
		r.URLs, err = f.sources(dir)
	default:
		err = r.setText(f, dir)
	}
	return err
}

func (r *Rule) setText(f field, dir string) error {
	s, err := f.text()
	if err != nil {
		return err
	}
	switch f.key {
	case "path":
		r.Path, err = typedPath(f.pos, *r, s)
		if err == nil && r.blocks() {
			err = checkGlob(f.pos, r.Path)
		}
	case "package":
		r.Package, err = packageName(f.pos, s)
	case "subpath":
		r.Subpath, err = subpath(f.pos, s)
	case "host":
		if scheme, _, ok := strings.Cut(s, "://"); ok && !strings.Contains(scheme, "/") {
			return f.pos.fail("host is a path on this machine, not a URL", `did you mean "url"?`)
		}
		r.Host, err = hostPath(f.pos, s, dir)
	case "sha256":
		r.SHA256, err = digest(f.pos, s)
	}
	return err
}

func (f field) sources(dir string) ([]string, error) {
	urls, err := f.texts()
	if err != nil {
		return nil, err
	}
	if len(urls) == 0 {
		return nil, f.pos.fail("the list of URLs is empty", "give at least one")
	}
	for i, u := range urls {
		urls[i], err = source(f.pos, u, dir)
		if err != nil {
			return nil, err
		}
	}
	return urls, nil
}
