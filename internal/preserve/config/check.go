package config

import (
	"errors"
	"fmt"
	"net/mail"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/storage/remote"
)

var label = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._+-]{0,63}$`)

func checkLabel(kind, name string) error {
	if !label.MatchString(name) {
		return fmt.Errorf("a %s needs a name of 1 to 64 ASCII letters, digits and . _ + -, not %.80q", kind, name)
	}
	return nil
}

// CheckSiteName refuses what cannot name a site.
func CheckSiteName(name string) error { return checkLabel("site", name) }

func (c *Config) addClass(class Class) error {
	switch err := checkLabel("class", class.Name); {
	case err != nil:
		return err
	case strings.EqualFold(class.Name, "default"):
		return errors.New("the default class is set under [scrub]")
	case slices.ContainsFunc(c.Classes, func(other Class) bool { return strings.EqualFold(other.Name, class.Name) }):
		return fmt.Errorf("there are two classes named %s", class.Name)
	case len(class.Collections)+len(class.Packages) == 0:
		return fmt.Errorf("the class %s applies to nothing: give it collections or packages", class.Name)
	}
	c.Classes = append(c.Classes, class)
	return nil
}

func (c *Config) addReplica(r Replica) (err error) {
	if err := checkLabel("replica", r.Name); err != nil {
		return err
	}
	r.URL, err = Locate(r.URL, c.dir)
	if err != nil {
		return fmt.Errorf("the replica %s: %w", r.Name, err)
	}
	if _, taken := c.Replica(r.Name); taken || strings.EqualFold(r.Name, Here) || strings.EqualFold(r.Name, External) {
		return fmt.Errorf("there is a site named %s already", r.Name)
	}
	if len(c.Replicas) == MaxReplicas {
		return fmt.Errorf("there are more than %d replicas", MaxReplicas)
	}
	if overlap(r.URL, c.dir) {
		return fmt.Errorf("%s is the archive itself, lies in it or holds it", r.URL)
	}
	for _, other := range c.Replicas {
		if overlap(r.URL, other.URL) {
			return fmt.Errorf("%s would be no further copy: the replica %s is at %s", r.URL, other.Name, other.URL)
		}
	}
	c.Replicas = append(c.Replicas, r)
	return nil
}

// Locate returns the one spelling of a site's place. A relative path is below base.
func Locate(place, base string) (string, error) {
	if place = strings.TrimSpace(place); place == "" {
		return "", errors.New("it needs a url: a folder, sftp://… or s3://…")
	}
	if err := remote.Check(place); err != nil {
		return "", err
	}
	if scheme, rest, ok := strings.Cut(place, "://"); ok {
		if path, ok := remote.LocalPath(place); ok {
			return filepath.Clean(path), nil
		}
		if scheme = strings.ToLower(scheme); scheme != "s3" && scheme != "sftp" {
			return "", fmt.Errorf("%s cannot be listed and written: give a folder, sftp://… or s3://…", place)
		}
		return scheme + "://" + strings.TrimRight(rest, "/"), nil
	}
	if host, path, ok := strings.Cut(place, ":"); ok && !strings.Contains(host, "/") {
		return "", fmt.Errorf("%s could be a server or a folder: write sftp://%s/%s, or ./%[1]s", place, host, strings.TrimPrefix(path, "/"))
	}
	if place = xdg.ExpandHome(place); !filepath.IsAbs(place) {
		place = filepath.Join(base, place)
	}
	return filepath.Clean(place), nil
}

// overlap reports whether one place is, or lies in, the other.
func overlap(a, b string) bool {
	a, b = resolved(a)+"/", resolved(b)+"/"
	return strings.HasPrefix(a, b) || strings.HasPrefix(b, a)
}

func resolved(place string) string {
	if !filepath.IsAbs(place) || place == "/" {
		return strings.TrimSuffix(place, "/")
	}
	if path, err := filepath.EvalSymlinks(place); err == nil {
		return path
	}
	return resolved(filepath.Dir(place)) + "/" + filepath.Base(place)
}

func (e *Events) check() error {
	if _, err := mail.ParseAddress(e.From); e.From != "" && err != nil {
		return fmt.Errorf("from: %q is not an e-mail address", e.From)
	}
	if len(e.Email) > 0 && e.SMTP == "" {
		return errors.New(`email needs a server, such as smtp = "localhost:25"`)
	}
	if _, err := e.Server(); e.SMTP != "" && err != nil {
		return err
	}
	if e.Webhook == "" || strings.HasPrefix(e.Webhook, "$") {
		return nil
	}
	if u, err := url.Parse(e.Webhook); err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.User != nil {
		return errors.New(`webhook must be an http or https URL without a password, or a variable that holds one, such as "$WEBHOOK"`)
	}
	return nil
}

// Server returns the mail server, with the scheme smtp or smtps.
func (e *Events) Server() (*url.URL, error) {
	text := e.SMTP
	if !strings.Contains(text, "://") {
		text = "smtp://" + text
	}
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" || u.Scheme != "smtp" && u.Scheme != "smtps" {
		return nil, errors.New("smtp must be [smtps://][USER@]HOST[:PORT]")
	}
	if _, has := u.User.Password(); has {
		return nil, errors.New("smtp holds a password, and the archive may be published: put it in $REPRISE_SMTP_PASSWORD")
	}
	return u, nil
}
