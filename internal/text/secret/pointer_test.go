package secret

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestVariablesNameCredentialFiles(t *testing.T) {
	dir, err := filepath.EvalSymlinks(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	t.Chdir(dir)
	for _, file := range []string{"krb/tkt1", "krb/primary", "hf/token", "hf/hub/model", "xdg/reprise/keys/a", "xdg/other/b"} {
		if err := os.MkdirAll(filepath.Dir(file), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(file, nil, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if err := os.Symlink("hf/token", "link"); err != nil {
		t.Fatal(err)
	}
	// @ stands for the directory.
	for environ, want := range map[string]string{
		"X509_USER_PROXY=@/proxy BEARER_TOKEN_FILE=@/bt": "@/bt @/proxy",
		"GOOGLE_APPLICATION_CREDENTIALS=@/key.json":      "@/key.json",
		"AWS_SHARED_CREDENTIALS_FILE=@/a NETRC=@/./a":    "@/a",
		"DB_PASSWORD_FILE=relative":                      "@/relative",
		"KUBECONFIG=@/a::@/b":                            "@/a @/b",
		"KRB5CCNAME=FILE:@/cc KRB5_KTNAME=@/kt":          "@/cc @/kt",
		"KRB5CCNAME=DIR:@/krb":                           "@/krb/tkt1",
		"KRB5CCNAME=DIR::@/krb/tkt2":                     "@/krb/tkt2",
		"HF_HOME=@/hf":                                   "@/hf/token",
		"XDG_CONFIG_HOME=@/xdg":                          "@/xdg/reprise/keys/a",
		"X509_USER_PROXY=@/link":                         "@/hf/token @/link",

		"KRB5CCNAME=KEYRING:persistent:1000 KUBECONFIG= NETRC=/dev/null odd": "",
		"PWD=@ SUBMIT_PWD=@ PATH=@ SSL_CERT_FILE=@/ca TOKENS_FILE=@/vocab":   "",
		"API_TOKEN=canary DB_PASSWORD=/canary TOKEN_FILE=" + fakeJWT():       "",
	} {
		expand := func(s string) []string { return strings.Fields(strings.ReplaceAll(s, "@", dir)) }
		if got := NamedFiles(expand(environ)); !slices.Equal(got, expand(want)) {
			t.Errorf("%s: got %v, want %s", environ, got, want)
		}
	}
}
