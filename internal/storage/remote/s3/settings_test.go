package s3_test

import (
	"cmp"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"example.org/reprise/internal/storage/remote"
	"example.org/reprise/internal/storage/remote/remotetest"
	"example.org/reprise/internal/storage/remote/s3"
)

const keys = "aws_access_key_id = " + remotetest.S3Key + "\naws_secret_access_key = " + remotetest.S3Secret + "\n"

// mockAWS is STS and the metadata service. Both hand out the server's keys.
func mockAWS(t *testing.T, asked *atomic.Value) string {
	const expires = "2999-01-01T00:00:00Z"
	s := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		action := r.PostFormValue("Action")
		asked.Store(cmp.Or(action, "metadata"))
		switch {
		case action != "":
			fmt.Fprintf(w, "<%sResponse><%[1]sResult><Credentials><AccessKeyId>%s</AccessKeyId><SecretAccessKey>%s</SecretAccessKey>"+
				"<SessionToken></SessionToken><Expiration>%s</Expiration></Credentials></%[1]sResult></%[1]sResponse>", action, remotetest.S3Key, remotetest.S3Secret, expires)
		case strings.HasSuffix(r.URL.Path, "/role"):
			fmt.Fprintf(w, `{"Code": "Success", "AccessKeyId": %q, "SecretAccessKey": %q, "Expiration": %q}`, remotetest.S3Key, remotetest.S3Secret, expires)
		default:
			w.Header().Set("X-Aws-Ec2-Metadata-Token-Ttl-Seconds", "60")
			fmt.Fprint(w, "role")
		}
	}))
	t.Cleanup(s.Close)
	return s.URL
}

func saved(t *testing.T, text string) string {
	path := t.TempDir() + "/file"
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestSettingsAreReadAsTheToolsOfAWSReadThem(t *testing.T) {
	server, proxy := start(t, "us-east-1")
	var asked atomic.Value
	mock, token := mockAWS(t, &asked), saved(t, "token")
	const role = "role_arn = arn:aws:iam::123456789012:role/reader\n"
	for name, c := range map[string]struct {
		config, credentials, env string
		asks, fails              string
	}{
		"a secret with #":     {credentials: "[default]\n" + keys},
		"saved on Windows":    {credentials: "\ufeff" + strings.ReplaceAll("[default]\n"+keys, "\n", "\r\n")},
		"a named profile":     {config: "[profile lab]\n" + keys, env: "AWS_PROFILE=lab"},
		"the other heading":   {config: "[lab]\n" + keys, env: "AWS_PROFILE=lab"},
		"a profile's server":  {config: "[default]\nendpoint_url = " + proxy.URL + "\n" + keys, env: "AWS_ENDPOINT_URL="},
		"a service's server":  {config: "[default]\nservices = lab\nendpoint_url = " + mock + "\n" + keys + "[services lab]\ns3 =\n  endpoint_url = " + proxy.URL, env: "AWS_ENDPOINT_URL="},
		"a role":              {config: "[default]\nsource_profile = me\n" + role, credentials: "[me]\naws_access_key_id = a\naws_secret_access_key = b", asks: "AssumeRole"},
		"a web identity":      {config: "[default]\nweb_identity_token_file = " + token + "\n" + role, asks: "AssumeRoleWithWebIdentity"},
		"one in variables":    {env: "AWS_ROLE_ARN=arn:aws:iam::123456789012:role/reader AWS_WEB_IDENTITY_TOKEN_FILE=" + token, asks: "AssumeRoleWithWebIdentity"},
		"an instance":         {env: "AWS_EC2_METADATA_DISABLED=false", asks: "metadata"},
		"an instance's role":  {config: "[default]\ncredential_source = Ec2InstanceMetadata\n" + role, asks: "AssumeRole"},
		"automatic defaults":  {config: "[default]\ndefaults_mode = auto\n" + keys},
		"nothing":             {fails: "no AWS credentials are set"},
		"an unknown key":      {env: "AWS_ACCESS_KEY_ID=a AWS_SECRET_ACCESS_KEY=b", fails: "permission denied"},
		"half a profile":      {credentials: "[default]\naws_access_key_id = a", fails: "partial credentials"},
		"a role from nothing": {config: "[default]\nsource_profile = me\n" + role + "[profile me]\nregion = x", fails: "AWS"},
		"a missing profile":   {env: "AWS_PROFILE=lab", fails: `no profile "lab"`},
		"half a key":          {env: "AWS_ACCESS_KEY_ID=a", fails: "set both"},
		"a talkative process": {config: "[default]\ncredential_process = echo hunter2", fails: "cannot get AWS credentials"},
	} {
		t.Run(name, func(t *testing.T) {
			asked.Store("")
			remotetest.Setenv(t, "AWS_ACCESS_KEY_ID=", "AWS_SECRET_ACCESS_KEY=", "AWS_EC2_METADATA_SERVICE_ENDPOINT="+mock, "AWS_ENDPOINT_URL_STS="+mock,
				"AWS_CONFIG_FILE="+saved(t, c.config), "AWS_SHARED_CREDENTIALS_FILE="+saved(t, c.credentials))
			remotetest.Setenv(t, strings.Fields(c.env)...)
			// A case that loses its endpoint must fail here, and not go to Amazon.
			if host, err := s3.Host(t.Context()); err == nil && "http://"+host != proxy.URL {
				t.Fatalf("the server is %s", host)
			}
			store, err := remote.Dial(t.Context(), server.URL)
			if err == nil {
				_, err = remotetest.Read(t, store, "f")
			}
			if text := fmt.Sprint(err); (err == nil) != (c.fails == "") || !strings.Contains(text, c.fails) || strings.Contains(text, "hunter2") {
				t.Errorf("got %v, want %q", err, c.fails)
			}
			if asked.Load() != c.asks {
				t.Errorf("asked for %q, want %q", asked.Load(), c.asks)
			}
		})
	}
}
