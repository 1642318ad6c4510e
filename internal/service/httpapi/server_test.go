package httpapi

import (
	"maps"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
)

// The tests of the built binary go by the description, so it has to list every route.
func TestTheDescriptionHasEveryRouteWithItsScope(t *testing.T) {
	doc, err := openapi3.NewLoader().LoadFromData(description)
	if err != nil {
		t.Fatal(err)
	}
	described, served := map[string]string{}, map[string]string{}
	for path, item := range doc.Paths.Map() {
		for method, op := range item.Operations() {
			described[method+" "+path], _ = op.Extensions["x-scope"].(string)
		}
	}
	for _, r := range new(Server).routes() {
		served[strings.Replace(r.pattern, "...", "", 1)] = string(r.scope)
	}
	if !maps.Equal(described, served) {
		t.Errorf("described: %v\nserved:    %v", described, served)
	}
}
