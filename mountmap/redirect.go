package mountmap

func (t table) redirect() (Redirect, error) {
	r := Redirect{Pos: t.pos}
	if err := t.checkKeys([]string{"url", "package", "subpath", "to"}); err != nil {
		return r, err
	}
	for _, f := range t.fields {
		if err := r.set(f); err != nil {
			return r, err
		}
	}
	switch {
	case r.URL == "":
		return r, t.pos.fail("the redirect has no url", `add url = "https://HOST/PATH/"`)
	case r.Package == "" && r.To == "":
		return r, t.pos.fail("the redirect does not say what answers it", `add "package" or "to"`)
	case r.Package != "" && r.To != "":
		return r, t.pos.fail(`the redirect has both "package" and "to"`, "keep one")
	case r.To != "" && r.Subpath != "":
		f, _ := t.get("subpath")
		return r, f.pos.fail(`"subpath" does not belong with "to"`, "put the path in that URL")
	case r.Package != "" && r.Subpath == "":
		r.Subpath = "/"
	}
	return r, nil
}

func (r *Redirect) set(f field) error {
	s, err := f.text()
	if err != nil {
		return err
	}
	switch f.key {
	case "url":
		r.URL, err = checkURL(f.pos, s, "http", "https")
	case "to":
		r.To, err = checkURL(f.pos, s, "http", "https")
	case "package":
		r.Package, err = packageName(f.pos, s)
	case "subpath":
		r.Subpath, err = subpath(f.pos, s)
	}
	return err
}
