package webcache

import (
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"

	"example.org/reprise/internal/text/secret"
)

// redacted stands for a secret. In a request it matches whatever a re-run has in its place.
const redacted = "REDACTED"

const (
	// A shorter secret is part of too many harmless texts.
	shortestInRequest = 8
	shortestInAnswer  = 12
	maxLearnt         = 1000
)

// redactor takes secrets out of what is kept. It is safe for concurrent use.
type redactor struct {
	mu     sync.Mutex
	values []string
}

func (r *redactor) learn(values ...string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, value := range values {
		if len(value) >= shortestInRequest && len(r.values) < maxLearnt && !slices.Contains(r.values, value) {
			r.values = append(r.values, value)
		}
	}
}

func (r *redactor) known() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clip(r.values)
}

func (r *redactor) withoutKnown(text string, shortest int) string {
	for _, value := range r.known() {
		if len(value) >= shortest {
			text = strings.ReplaceAll(strings.ReplaceAll(text, value, redacted), url.QueryEscape(value), redacted)
		}
	}
	return text
}

var patterns = sync.OnceValue(func() (p struct{ parameter, member, token, paging, signature, session *regexp.Regexp }) {
	p.parameter = regexp.MustCompile(`((?:^|[?&;])([\w.\[\]%-]{1,64})=)([^&#\s>"]+)`)
	p.member = regexp.MustCompile(`("([\w.-]{1,64})"\s*:\s*")((?:[^"\\]|\\.)+)`)
	p.token = regexp.MustCompile(`^(?i:(access|refresh|id|session)_?token|token|secret_?access_?key)$`)
	p.paging = regexp.MustCompile(`(?i)page|next|continu|cursor|marker|resum`)
	p.signature = regexp.MustCompile(`(?i)(^|[-_])(sig|signature)$`)
	p.session = regexp.MustCompile(`(?i)sess|sid|auth`)
	return p
})

func isSecret(name, value string) bool {
	return !patterns().paging.MatchString(name) && (patterns().signature.MatchString(name) || secret.Variable(strings.ReplaceAll(name, "-", "_"), value))
}

// replaceValues redacts the third group of each match, if hides says so of its second and third.
func replaceValues(text string, pattern *regexp.Regexp, hides func(name, value string) bool) string {
	return pattern.ReplaceAllStringFunc(text, func(match string) string {
		if m := pattern.FindStringSubmatch(match); m != nil && hides(m[2], m[3]) {
			return m[1] + redacted
		}
		return match
	})
}

// requestText redacts a URL, a form or JSON.
func (r *redactor) requestText(text string) string {
	text = replaceValues(replaceValues(text, patterns().parameter, isSecret), patterns().member, isSecret)
	return r.withoutKnown(text, shortestInRequest)
}

// url leaves the host alone, which a password may well resemble.
func (r *redactor) url(u *url.URL) string {
	return u.Scheme + "://" + u.Host + r.requestText(u.RequestURI())
}

// answerText takes out only what surely is a credential, since the rest is the run's data.
func (r *redactor) answerText(text string, isJSON bool) string {
	if isJSON {
		text = replaceValues(text, patterns().member, func(name, value string) bool {
			// A plain "token" may be a word of some corpus.
			is := patterns().token.MatchString(name) && (!strings.EqualFold(name, "token") || secret.Variable("KEY", value))
			if is {
				r.learn(value)
			}
			return is
		})
	}
	return r.withoutKnown(text, shortestInAnswer)
}

func (r *redactor) learnCookie(name, value string) {
	if patterns().session.MatchString(name) || secret.Variable(name, value) || secret.Variable("KEY", value) {
		r.learn(value)
	}
}

// keptHeaders are those of a request that can change its answer. Any other might be a credential.
var keptHeaders = []string{"Accept", "Accept-Encoding", "Accept-Language", "Content-Encoding", "Content-Type", "Git-Protocol",
	"If-Match", "If-Modified-Since", "If-None-Match", "If-Range", "If-Unmodified-Since", "Range", "User-Agent"}

// learnFrom notes the credentials of a request, and reports whether it has any.
func (r *redactor) learnFrom(req *http.Request) (authorized bool) {
	if _, password, ok := req.BasicAuth(); ok && len(password) >= shortestInAnswer {
		r.learn(password)
	}
	for _, c := range req.Cookies() {
		r.learnCookie(c.Name, c.Value)
	}
	for name, values := range req.Header {
		if words := strings.Fields(values[0]); len(words) > 0 && name != "Cookie" && (name == "Authorization" || isSecret(name, values[0])) {
			authorized = true
			r.learn(words[len(words)-1])
		}
	}
	return authorized
}

func (r *redactor) answerHeader(h http.Header) Header {
	kept := http.Header{}
	for _, line := range h["Set-Cookie"] {
		// With its name, a program still finds that it has logged in.
		if c, err := http.ParseSetCookie(line); err == nil {
			r.learnCookie(c.Name, c.Value)
			kept.Add("Set-Cookie", (&http.Cookie{Name: c.Name, Value: redacted, Path: c.Path, Domain: c.Domain, Secure: c.Secure, HttpOnly: c.HttpOnly}).String())
		}
	}
	for name, values := range h {
		for _, value := range values {
			switch {
			case strings.HasPrefix(name, "Set-Cookie"):
			case name == "Location" || name == "Content-Location" || name == "Link" || name == "Refresh":
				kept.Add(name, r.withoutKnown(replaceValues(value, patterns().parameter, isSecret), shortestInAnswer))
			case name == "Authorization" || strings.HasPrefix(name, "X-") && isSecret(name, value):
				kept.Add(name, redacted)
			default:
				kept.Add(name, r.withoutKnown(value, shortestInAnswer))
			}
		}
	}
	return headerOf(kept)
}

// fits reports whether text is pattern with some value in the place of each secret.
func fits(pattern, text string) bool {
	parts := strings.Split(pattern, redacted)
	text, ok := strings.CutPrefix(text, parts[0])
	for i := 1; ok && i < len(parts); i++ {
		end := strings.Index(text, parts[i])
		if i == len(parts)-1 {
			end = strings.LastIndex(text, parts[i])
		}
		if ok = end >= 0 && !strings.ContainsAny(text[:end], "&?\"\n"); ok {
			text = text[end+len(parts[i]):]
		}
	}
	return ok && text == ""
}
