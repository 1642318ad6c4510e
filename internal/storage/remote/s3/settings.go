package s3

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"gopkg.in/ini.v1"

	"example.org/reprise/internal/host/xdg"
)

// s3Settings reads the server, region and credentials from the AWS variables
// and files. The instance metadata service is never asked.
func s3Settings() (endpoint string, opts *minio.Options, err error) {
	profile, err := loadAWSProfile()
	if err != nil {
		return "", nil, err
	}
	opts = &minio.Options{
		Secure: true,
		Region: cmp.Or(os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION"), profile["region"]),
	}
	opts.Creds, err = s3Credentials(profile)
	if err != nil {
		return "", nil, err
	}
	server := cmp.Or(os.Getenv("AWS_ENDPOINT_URL_S3"), os.Getenv("AWS_ENDPOINT_URL"), profile["endpoint_url"])
	if server == "" {
		opts.Region = "" // Amazon says where each bucket is, and they need not all be at home
		return "s3.amazonaws.com", opts, nil
	}
	u, err := url.Parse(server)
	if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Host == "" || u.User != nil || strings.Trim(u.Path, "/") != "" {
		return "", nil, errors.New("AWS_ENDPOINT_URL or endpoint_url must have the form https://HOST[:PORT]")
	}
	opts.Secure = u.Scheme == "https"
	return u.Host, opts, nil
}

// s3Credentials does not use minio's chain, which turns anonymous on any
// error and so hides a broken set-up behind "access denied".
func s3Credentials(profile awsProfile) (*credentials.Credentials, error) {
	id, secret := os.Getenv("AWS_ACCESS_KEY_ID"), os.Getenv("AWS_SECRET_ACCESS_KEY")
	switch {
	case id != "" && secret != "":
		return credentials.NewStaticV4(id, secret, os.Getenv("AWS_SESSION_TOKEN")), nil
	case id != "" || secret != "":
		return nil, errors.New("set both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or neither")
	case cmp.Or(profile["aws_access_key_id"], profile["credential_process"], profile["sso_role_name"]) != "":
		return credentials.NewFileAWSCredentials("", ""), nil
	default:
		return credentials.NewStatic("", "", "", credentials.SignatureAnonymous), nil
	}
}

// awsProfile holds the settings of the chosen profile, from both AWS files.
type awsProfile map[string]string

func loadAWSProfile() (awsProfile, error) {
	name := cmp.Or(os.Getenv("AWS_PROFILE"), "default")
	profile, found := awsProfile{}, name == "default"
	for _, path := range []string{awsFile("AWS_CONFIG_FILE", "config"), awsFile("AWS_SHARED_CREDENTIALS_FILE", "credentials")} {
		text, err := os.ReadFile(path)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return nil, fmt.Errorf("AWS settings: %w", err)
		}
		file, err := ini.LoadSources(ini.LoadOptions{AllowNestedValues: true}, text)
		if err != nil {
			// The parser's message quotes the line, which may be a secret.
			return nil, fmt.Errorf("%s is not a valid AWS settings file", path)
		}
		for _, section := range file.Sections() {
			if section.Name() == name || section.Name() == "profile "+name {
				found = true
				for _, key := range section.Keys() {
					profile[key.Name()] = key.Value()
				}
			}
		}
	}
	if !found {
		return nil, fmt.Errorf("AWS_PROFILE is %q, but the AWS files have no such profile", name)
	}
	return profile, nil
}

func awsFile(variable, name string) string {
	if path := os.Getenv(variable); path != "" {
		return path
	}
	return filepath.Join(xdg.Home(), ".aws", name)
}
