package sandbox

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/remote"
	"example.org/reprise/internal/text/secret"
	"example.org/reprise/sandbox/internal/harness/glob"
	"example.org/reprise/sandbox/internal/record/capture"
)

// newPolicy decides what stays out of the archive, and fills in the run's environment.
func (r *recorder) newPolicy(dir string, env []string) (policy capture.Policy, err error) {
	policy.Exclude, err = glob.Parse(r.Exclude, dir)
	if err != nil {
		return policy, err
	}
	policy.Keep, err = glob.Parse(r.KeepSecret, dir)
	if err != nil {
		return policy, err
	}
	for _, x := range r.External {
		external, err := x.resolve()
		if err != nil {
			return policy, &OptionError{"External", fmt.Errorf("cannot take %s as external: %w", x.Path, err)}
		}
		policy.External = append(policy.External, external)
	}
	policy.Archive, _ = hostfs.Physical(r.archive.Dir()) // one that does not exist yet is in no listing
	policy.SecretFiles, policy.Secrets = secret.NamedFiles(env), r.splitEnvironment(env)
	for _, i := range secret.Arguments(r.Argv, policy.Secrets) {
		r.Notify(fmt.Sprintf("warning: argument %d looks like a secret, and the command line is kept as it is; pass secrets in variables or files", i))
		r.run.Caveats = append(r.run.Caveats, repo.Caveat{Kind: "argument", Detail: fmt.Sprintf("argument %d looks like a secret, and is in the package", i)})
	}
	return policy, nil
}

func (x External) resolve() (capture.External, error) {
	path, err := hostfs.Physical(x.Path)
	if err != nil {
		return capture.External{}, cmp.Or(errors.Unwrap(err), err)
	}
	url := cmp.Or(x.URL, path)
	if !strings.Contains(url, "://") {
		url, err = filepath.Abs(url)
	}
	return capture.External{Path: path, URL: url}, errors.Join(err, remote.Check(url))
}

// splitEnvironment divides env into what the run keeps and what it withholds,
// and returns the secret values.
func (r *recorder) splitEnvironment(env []string) (secrets []string) {
	isSecret := func(name, value string) bool {
		return secret.Variable(name, value) && !slices.Contains(r.KeepSecret, name)
	}
	for _, variable := range env {
		if name, value, _ := strings.Cut(variable, "="); isSecret(name, value) {
			secrets = append(secrets, value)
		}
	}
	for _, variable := range env {
		name, value, _ := strings.Cut(variable, "=")
		// A short password such as "postgres" is part of many a harmless value.
		holdsSecret := slices.ContainsFunc(secrets, func(s string) bool { return len(s) >= 12 && strings.Contains(value, s) })
		if isSecret(name, value) || holdsSecret && !slices.Contains(r.KeepSecret, name) {
			r.run.Withheld = append(r.run.Withheld, name)
		} else {
			r.run.Env = append(r.run.Env, variable)
		}
	}
	return secrets
}
