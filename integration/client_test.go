package integration

import (
	"bytes"
	"io"
	"net/http"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/host/testenv"
)

// apiDescription is stricter than the file: an answer may have no property that is not described.
var apiDescription = sync.OnceValues(func() (*openapi3.T, error) {
	loader := openapi3.NewLoader()
	doc, err := loader.LoadFromFile(testenv.Repository() + "/internal/service/httpapi/openapi.yaml")
	if err != nil {
		return nil, err
	}
	for _, item := range doc.Paths.Map() {
		for _, op := range item.Operations() {
			for _, response := range op.Responses.Map() {
				for _, media := range response.Value.Content {
					closeSchema(media.Schema.Value)
				}
			}
		}
	}
	return doc, doc.Validate(loader.Context)
})

func closeSchema(s *openapi3.Schema) {
	if s.Items != nil {
		closeSchema(s.Items.Value)
	}
	for _, property := range s.Properties {
		s.AdditionalProperties.Has = new(false)
		closeSchema(property.Value)
	}
}

// client calls a service, and holds each exchange against the description.
type client struct {
	*rig.World
	*rig.Service
	token string
}

func serve(w *rig.World, flags string) client {
	s := w.Serve(flags)
	return client{w, s, s.Token}
}

func (c client) as(token string) client {
	c.token = token
	return c
}

type answer struct {
	client
	what   string
	status int
	header http.Header
	body   []byte
}

func (c client) get(path string, headers ...string) answer {
	c.Helper()
	return c.do("GET", path, "", headers...)
}

// do sends a request. headers are names and values in turn.
func (c client) do(method, path, body string, headers ...string) answer {
	c.Helper()
	req, err := http.NewRequest(method, c.URL+path, strings.NewReader(body))
	c.Must(err)
	if c.token != "" {
		req.Header.Set("Authorization", "Bearer "+c.token)
	}
	req.Header.Set("Content-Type", "application/octet-stream")
	if strings.HasPrefix(body, "{") {
		req.Header.Set("Content-Type", "application/json")
	}
	for i := 0; i < len(headers); i += 2 {
		req.Header.Set(headers[i], headers[i+1])
	}
	resp, err := http.DefaultClient.Do(req)
	c.Must(err)
	defer resp.Body.Close()
	a := answer{client: c, what: method + " " + path, status: resp.StatusCode, header: resp.Header}
	a.body, err = io.ReadAll(resp.Body)
	c.Must(err)
	req.Body = io.NopCloser(strings.NewReader(body))
	a.conforms(req)
	return a
}

func (a answer) conforms(req *http.Request) {
	a.Helper()
	doc, err := apiDescription()
	a.Must(err)
	for template, item := range doc.Paths.Map() {
		pattern := regexp.MustCompile(`\{(\w+)\}`).ReplaceAllString(strings.Replace(template, "{path}", "(?P<path>.+)", 1), "(?P<$1>[^/]+)")
		re := regexp.MustCompile("^" + pattern + "$")
		values := re.FindStringSubmatch(req.URL.Path)
		if values == nil || item.GetOperation(req.Method) == nil {
			continue
		}
		in := &openapi3filter.RequestValidationInput{Request: req, PathParams: map[string]string{},
			Route:   &routers.Route{Spec: doc, Path: template, PathItem: item, Method: req.Method, Operation: item.GetOperation(req.Method)},
			Options: &openapi3filter.Options{AuthenticationFunc: openapi3filter.NoopAuthenticationFunc, IncludeResponseStatus: true}}
		for i, name := range re.SubexpNames() {
			in.PathParams[name] = values[i]
		}
		if a.status < 300 {
			a.Must(openapi3filter.ValidateRequest(req.Context(), in))
		}
		a.Must(openapi3filter.ValidateResponse(req.Context(), &openapi3filter.ResponseValidationInput{RequestValidationInput: in,
			Status: a.status, Header: a.header, Body: io.NopCloser(bytes.NewReader(a.body)), Options: in.Options}))
		return
	}
	a.Fatalf("%s is not described", a.what)
}

// is checks the status, and that the body has each phrase.
func (a answer) is(status int, phrases ...string) answer {
	a.Helper()
	for _, phrase := range append(phrases, "") {
		if a.status != status || !strings.Contains(string(a.body), phrase) {
			a.Fatalf("%s: want %d %s, got %d %.3000s", a.what, status, phrase, a.status, a.body)
		}
	}
	return a
}

// pick returns what a jq filter makes of the body, on one line.
func (a answer) pick(filter string) string {
	a.Helper()
	jq := exec.Command("jq", "-rc", filter)
	jq.Stdin = bytes.NewReader(a.body)
	out, err := jq.CombinedOutput()
	if err != nil {
		a.Fatalf("%s: %s of %.3000s", a.what, out, a.body)
	}
	return strings.Join(strings.Fields(string(out)), " ")
}

func (a answer) has(filter, want string) answer {
	a.Helper()
	if got := a.pick(filter); got != want {
		a.Fatalf("%s | %s = %s, want %s, in %.3000s", a.what, filter, got, want, a.body)
	}
	return a
}

func (c client) until(path, filter, want string) answer {
	c.Helper()
	for began := time.Now(); time.Since(began) < 2*time.Minute; time.Sleep(50 * time.Millisecond) {
		if a := c.get(path); a.pick(filter) == want {
			return a
		}
	}
	return c.get(path).has(filter, want)
}

// job starts a scrub, sync or recheck, and waits until it has ended well.
func (c client) job(name, query string) answer {
	c.Helper()
	c.do("POST", "/control/"+name+query, "").is(202)
	return c.until("/control/jobs", "."+name+".running", "false").has("."+name+".error", "null")
}
