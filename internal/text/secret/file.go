package secret

import "strings"

// File reports whether the clean, absolute path is that of a well-known
// credential file, under anyone's home. It looks at the path alone and does not
// allocate. Ask only about files: a directory called .env is often a Python
// environment.
func File(path string) bool {
	slash := strings.LastIndexByte(path, '/')
	dir, name := path[:slash+1], path[slash+1:]
	return name != "" && (byName(dir, name) || byParent(dir, name) || inSystem(path) || underHidden(path, name))
}

// byName knows the names that mean a credential wherever they are.
func byName(dir, name string) bool {
	switch name {
	case ".netrc", "_netrc", ".authinfo", ".git-credentials", ".pgpass", ".my.cnf", ".mylogin.cnf",
		".s3cfg", ".boto", ".passwd-s3fs", ".dockercfg", "rclone.conf", ".rclone.conf",
		".pypirc", ".vault-token", ".databrickscfg", ".cdsapirc", ".env", ".Xauthority", ".ICEauthority",
		"id_rsa", "id_dsa", "id_ecdsa", "id_ecdsa_sk", "id_ed25519", "id_ed25519_sk",
		"userkey.pem", "hostkey.pem", "usercert.p12", "usercred.p12", "munge.key", "secring.gpg",
		"kaggle.json", "application_default_credentials.json":
		return true
	case ".npmrc":
		return !strings.Contains(dir, "/node_modules/") // published with a package
	}
	switch name[0] {
	case '.':
		if strings.HasPrefix(name, ".env.") {
			return !hasSuffix(name, ".example", ".sample", ".template", ".dist", ".defaults")
		}
	case 'x', 'b', 'k':
		if hasUID(name, "x509up_u") || hasUID(name, "bt_u") || strings.HasPrefix(name, "krb5cc_") {
			return true
		}
	}
	return strings.HasSuffix(name, ".keytab")
}

// hasUID tells bt_u1000 from bt_utils.py.
func hasUID(name, prefix string) bool {
	rest, ok := strings.CutPrefix(name, prefix)
	return ok && span(rest, isDigit) > 0
}

// byParent knows plain names by the directory they are in. What lies above that
// does not matter, since XDG_CONFIG_HOME and its like can be anywhere.
func byParent(dir, name string) bool {
	switch name {
	case "token", "stored_tokens":
		return hasSuffix(dir, "/huggingface/", "/.huggingface/")
	case "hosts.yml":
		return strings.HasSuffix(dir, "/gh/")
	case "credentials", "credentials.toml":
		return hasSuffix(dir, "/.config/git/", "/.cargo/", "/.gem/")
	case "credentials.db", "access_tokens.db":
		return strings.HasSuffix(dir, "/gcloud/")
	case "config.json":
		return hasSuffix(dir, "/.docker/", "/.mc/")
	case "auth.json":
		return strings.HasSuffix(dir, "/containers/")
	case "auth.toml":
		return strings.HasSuffix(dir, "/pypoetry/")
	case "clouds.yaml", "secure.yaml":
		return strings.HasSuffix(dir, "/openstack/")
	case "docker-config.json", "remote.yaml":
		return hasSuffix(dir, "/.apptainer/", "/.singularity/")
	case "credentials.tfrc.json":
		return strings.HasSuffix(dir, "/.terraform.d/")
	case ".irodsA":
		return strings.HasSuffix(dir, "/.irods/")
	}
	return strings.HasSuffix(dir, "/private-keys-v1.d/") // GnuPG
}

func inSystem(path string) bool {
	if rest, ok := strings.CutPrefix(path, "/etc/"); ok {
		switch rest {
		case "shadow", "shadow-", "gshadow", "gshadow-", "security/opasswd", "passwd-s3fs", "apt/auth.conf":
			return true
		}
		return hasPrefix(rest, "ssl/private/", "pki/tls/private/", "apt/auth.conf.d/", "condor/tokens.d/", "condor/passwords.d/") ||
			strings.HasPrefix(rest, "ssh/ssh_host_") && strings.HasSuffix(rest, "_key")
	}
	if rest, ok := strings.CutPrefix(strings.TrimPrefix(path, "/var"), "/run/"); ok {
		return hasPrefix(rest, "secrets/", "credentials/") ||
			strings.HasPrefix(rest, "user/") && strings.Contains(strings.ToLower(rest), "xauth")
	}
	return false
}

// underHidden knows the dot directories that hold credentials under any name.
func underHidden(path, name string) bool {
	for {
		_, below, ok := strings.Cut(path, "/.")
		if !ok {
			return false
		}
		if dir, rest, ok := strings.Cut(below, "/"); ok && inHidden(dir, rest, name) {
			return true
		}
		path = below
	}
}

// inHidden judges the file at rest in the directory "." + dir.
func inHidden(dir, rest, name string) bool {
	switch dir {
	case "ssh":
		return name != "config" && !strings.HasPrefix(name, "known_hosts") && !strings.HasSuffix(name, ".pub")
	case "aws":
		return hasPrefix(rest, "credentials", "sso/cache/", "cli/cache/", "login/cache/")
	case "azure":
		return hasPrefix(rest, "accessTokens.", "msal_", "service_principal_entries.")
	case "kube":
		return !hasPrefix(rest, "cache/discovery/", "cache/http/", "http-cache/")
	case "globus":
		return strings.Contains(name, "key") || strings.HasSuffix(name, ".p12")
	case "condor":
		return strings.HasPrefix(rest, "tokens.d/")
	case "kaggle", "condor_creds", "password-store":
		return true
	case "config":
		return hasPrefix(rest, "reprise/", "gcloud/legacy_credentials/", "wandb/settings", "sops/age/")
	case "local":
		return hasPrefix(rest, "share/keyrings/", "share/python_keyring/")
	}
	return false
}
