package webproxy

import (
	"bytes"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
)

// The files that make clients trust the authority.
const (
	BundleFile = "authorities.pem"
	WgetFile   = "wgetrc"
)

// bundleVariables each name a file of authorities, for some family of clients.
var bundleVariables = []string{"SSL_CERT_FILE", "CURL_CA_BUNDLE", "REQUESTS_CA_BUNDLE", "GIT_SSL_CAINFO", "NODE_EXTRA_CA_CERTS",
	"PIP_CERT", "AWS_CA_BUNDLE", "CONDA_SSL_VERIFY", "CARGO_HTTP_CAINFO", "HTTPLIB2_CA_CERTS"}

// Debian's, Red Hat's and SUSE's.
var systemBundles = []string{"/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/ca-bundle.pem"}

// Environment returns the variables that send a program through the proxy at
// a port of loopback, but for the hosts in direct. dir is where it sees the files of [Authority.WriteFiles].
func Environment(port int, dir, direct string) []string {
	proxy := fmt.Sprintf("http://127.0.0.1:%d", port)
	env := []string{"http_proxy=" + proxy, "https_proxy=" + proxy, "HTTP_PROXY=" + proxy, "HTTPS_PROXY=" + proxy, "no_proxy=" + direct, "NO_PROXY=" + direct,
		"NODE_USE_ENV_PROXY=1", "SYSTEM_WGETRC=" + dir + "/" + WgetFile}
	for _, name := range bundleVariables {
		env = append(env, name+"="+dir+"/"+BundleFile)
	}
	return env
}

var privateSetting = regexp.MustCompile(`(?im)^\s*(#|[\w-]*(proxy|passw|header)).*\n?`)

// WriteFiles writes the files that [Environment] names into dir, which the program sees as seen. With host,
// they also have this machine's authorities and settings, for the connections that pass the proxy by.
func (a *Authority) WriteFiles(dir, seen string, host bool) error {
	bundle, settings := a.PEM(), ""
	if host {
		bundle = append(bundle, usersAuthorities(true)...)
		// wget reads no variable for its authorities, and only one file of system settings.
		settings = privateSetting.ReplaceAllString(string(readSmall(firstOf(os.Getenv("SYSTEM_WGETRC"), "/etc/wgetrc"))), "")
	}
	settings = strings.TrimLeft(strings.TrimSpace(settings)+"\nca_certificate = "+seen+"/"+BundleFile+"\n", "\n")
	return errors.Join(os.WriteFile(dir+"/"+BundleFile, bundle, 0o644), os.WriteFile(dir+"/"+WgetFile, []byte(settings), 0o644))
}

func firstOf(paths ...string) string {
	for _, path := range paths {
		if _, err := os.Stat(path); err == nil {
			return path
		}
	}
	return ""
}

func readSmall(path string) []byte {
	f, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer f.Close()
	data, _ := io.ReadAll(io.LimitReader(f, 16<<20)) // what cannot be read is not trusted
	return data
}

// usersAuthorities returns the certificates in the files that the user's variables name, and nothing else of those files.
func usersAuthorities(withSystem bool) []byte {
	var paths []string
	for _, name := range bundleVariables {
		paths = append(paths, os.Getenv(name))
	}
	if withSystem {
		paths = append(paths, firstOf(systemBundles...))
	}
	var all bytes.Buffer
	seen := map[string]bool{}
	for i, path := range paths {
		if slices.Contains(paths[:i], path) {
			continue
		}
		for block, rest := pem.Decode(readSmall(path)); block != nil; block, rest = pem.Decode(rest) {
			if block.Type == "CERTIFICATE" && !seen[string(block.Bytes)] {
				seen[string(block.Bytes)] = true
				all.Write(pem.EncodeToMemory(block))
			}
		}
	}
	return all.Bytes()
}
