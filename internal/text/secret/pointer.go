package secret

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// NamedFiles returns the credential files that the variables in environ point
// at, absolute and sorted. A file reached through a symlink is listed under both
// of its paths. Relative paths start from the current directory.
func NamedFiles(environ []string) []string {
	var files []string
	for _, entry := range environ {
		name, value, _ := strings.Cut(entry, "=")
		if value == "" {
			continue
		}
		for _, file := range pointsAt(name, value) {
			// A value that is itself a secret must not come back as a path to be listed.
			if file == "" || Variable(name, value) {
				continue
			}
			abs, err := filepath.Abs(file)
			if err != nil || abs == os.DevNull {
				continue
			}
			files = append(files, abs)
			if target, err := filepath.EvalSymlinks(abs); err == nil {
				files = append(files, target)
			}
		}
	}
	slices.Sort(files)
	return slices.Compact(files)
}

func pointsAt(name, value string) []string {
	switch name {
	case "X509_USER_PROXY", "X509_USER_KEY", "XAUTHORITY", "NETRC", "PGPASSFILE", "PGSSLKEY",
		"RCLONE_CONFIG", "S3CMD_CONFIG", "BOTO_CONFIG", "REGISTRY_AUTH_FILE", "OS_CLIENT_CONFIG_FILE",
		"CLOUDSDK_AUTH_CREDENTIAL_FILE_OVERRIDE", "HF_STORED_TOKENS_PATH", "SOPS_AGE_KEY_FILE",
		"NPM_CONFIG_USERCONFIG", "npm_config_userconfig":
		return []string{value}
	case "KUBECONFIG":
		return filepath.SplitList(value)
	case "KRB5CCNAME", "KRB5_KTNAME", "KRB5_CLIENT_KTNAME":
		return kerberosFiles(value)
	case "DOCKER_CONFIG":
		return within(value, "config.json")
	case "HF_HOME":
		return within(value, "token", "stored_tokens")
	case "GH_CONFIG_DIR":
		return within(value, "hosts.yml")
	case "CARGO_HOME":
		return within(value, "credentials", "credentials.toml")
	case "CLOUDSDK_CONFIG":
		return within(value, "credentials.db", "access_tokens.db", "legacy_credentials/*/*")
	case "AZURE_CONFIG_DIR":
		return within(value, "accessTokens.*", "msal_*", "service_principal_entries.*")
	case "XDG_CONFIG_HOME":
		return within(value, "git/credentials", "gcloud/legacy_credentials/*/*", "reprise/*", "reprise/*/*")
	case "CREDENTIALS_DIRECTORY", "_CONDOR_CREDS":
		return within(value, "*")
	}
	if namesFile(words(name), value) {
		return []string{value}
	}
	return nil
}

// namesFile knows DB_PASSWORD_FILE=x and GOOGLE_APPLICATION_CREDENTIALS=/x.
func namesFile(name []string, value string) bool {
	if n := len(name) - 1; n > 0 && (name[n] == "FILE" || name[n] == "PATH") {
		return classify(name[:n]) >= credential
	}
	// SUBMIT_PWD is a working directory.
	return classify(name) == credential && isPath(value) && name[len(name)-1] != "PWD"
}

// kerberosFiles reads TYPE:residual, in which only some types name files.
func kerberosFiles(value string) []string {
	kind, residual, ok := strings.Cut(value, ":")
	switch {
	case !ok || strings.HasPrefix(value, "/"):
		return []string{value}
	case kind == "FILE" || kind == "WRFILE":
		return []string{residual}
	case kind == "DIR" && strings.HasPrefix(residual, ":"):
		return []string{residual[1:]} // one cache of a collection
	case kind == "DIR" && residual != "":
		return within(residual, "tkt*")
	}
	return nil
}

// within returns the files in dir that match the patterns.
func within(dir string, patterns ...string) []string {
	var files []string
	for _, pattern := range patterns {
		matches, _ := fs.Glob(os.DirFS(dir), pattern) // fails only on a malformed pattern
		for _, match := range matches {
			file := filepath.Join(dir, match)
			if info, err := os.Stat(file); err == nil && !info.IsDir() {
				files = append(files, file)
			}
		}
	}
	return files
}
