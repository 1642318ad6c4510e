package s3

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials/ec2rolecreds"
	"github.com/aws/aws-sdk-go-v2/feature/ec2/imds"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"example.org/reprise/internal/storage/remote/backend"
	"example.org/reprise/internal/storage/remote/transport"
)

const (
	amazon     = "s3.amazonaws.com"
	homeRegion = "us-east-1"
)

// settings are what the AWS variables and files say.
type settings struct {
	host        string
	secure      bool
	region      string                  // where to ask first; if it is empty, the server is asked
	credentials aws.CredentialsProvider // nil for anonymous requests
}

// loadSettings reads them as AWS's own tools do, and contacts nobody.
func loadSettings(ctx context.Context) (*settings, error) {
	if (os.Getenv("AWS_ACCESS_KEY_ID") == "") != (os.Getenv("AWS_SECRET_ACCESS_KEY") == "") {
		return nil, errors.New("set both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or neither")
	}
	files, err := openFiles()
	if err != nil {
		return nil, err
	}
	defer files.close()
	// Left to itself the SDK asks the instance metadata service for credentials,
	// and under defaults_mode = auto for the region.
	metadata, bidden := imds.ClientDisabled, files.bidsMetadata(ctx)
	if bidden {
		metadata = imds.ClientDefaultEnableState
	}
	options := []func(*config.LoadOptions) error{
		config.WithSharedConfigFiles(files.config), config.WithSharedCredentialsFiles(files.credentials),
		config.WithEC2IMDSClientEnableState(metadata),
		config.WithRetryMaxAttempts(1), // backend.Try has the policy
	}
	cfg, err := config.LoadDefaultConfig(ctx, options...)
	region := cfg.Region
	if err == nil && region == "" {
		cfg, err = config.LoadDefaultConfig(ctx, append(options, config.WithRegion(homeRegion))...) // STS needs one
	}
	if missing, ok := errors.AsType[config.SharedConfigProfileNotExistError](err); ok {
		return nil, fmt.Errorf("the AWS files have no profile %q", missing.Profile)
	}
	if err != nil {
		return nil, fmt.Errorf("AWS settings: %s", strings.Join(strings.Fields(err.Error()), " ")) // the SDK's run over several lines
	}
	s := &settings{region: region, credentials: cfg.Credentials}
	if !bidden && aws.IsCredentialsProvider(cfg.Credentials, (*ec2rolecreds.Provider)(nil)) {
		s.credentials = nil // the end of the SDK's chain: the user has named none
	}
	return s, s.setEndpoint(endpoint(ctx, cfg))
}

// endpoint returns the server that the user has named for S3, or else for all services.
func endpoint(ctx context.Context, cfg aws.Config) string {
	if ignore, _, _ := config.GetIgnoreConfiguredEndpoints(ctx, cfg.ConfigSources); ignore {
		return ""
	}
	var inFile string
	for _, source := range cfg.ConfigSources {
		if shared, ok := source.(config.SharedConfig); ok {
			inFile, _, _ = shared.GetServiceBaseEndpoint(ctx, "S3")
		}
	}
	return cmp.Or(os.Getenv("AWS_ENDPOINT_URL_S3"), os.Getenv("AWS_ENDPOINT_URL"), inFile, aws.ToString(cfg.BaseEndpoint))
}

func (s *settings) setEndpoint(server string) error {
	if server == "" {
		s.host, s.secure, s.region = amazon, true, cmp.Or(s.region, homeRegion)
		return nil
	}
	u, err := url.Parse(server)
	if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Host == "" || u.User != nil || strings.Trim(u.Path, "/") != "" {
		return errors.New("AWS_ENDPOINT_URL or endpoint_url must have the form https://HOST[:PORT]")
	}
	s.host, s.secure = u.Host, u.Scheme == "https"
	return nil
}

// signer gives minio the SDK's credentials. The SDK caches and renews them.
type signer struct {
	source aws.CredentialsProvider
	limit  time.Duration
}

func (signer) IsExpired() bool { return true }

func (s signer) RetrieveWithCredContext(*credentials.CredContext) (credentials.Value, error) {
	return s.Retrieve()
}

func (s signer) Retrieve() (credentials.Value, error) {
	if s.source == nil {
		return credentials.Value{SignerType: credentials.SignatureAnonymous}, nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), s.limit)
	defer cancel()
	c, err := s.source.Retrieve(ctx)
	if err != nil {
		return credentials.Value{}, credentialsError(err)
	}
	return credentials.Value{AccessKeyID: c.AccessKeyID, SecretAccessKey: c.SecretAccessKey, SessionToken: c.SessionToken, SignerType: credentials.SignatureV4}, nil
}

// credentialsError keeps the cause as text: a missing token file is no missing object.
func credentialsError(err error) error {
	err = fmt.Errorf("cannot get AWS credentials: %w", err)
	var answer interface{ HTTPStatusCode() int }
	if errors.As(err, new(*net.OpError)) || errors.Is(err, context.DeadlineExceeded) ||
		errors.As(err, &answer) && errors.Is(transport.StatusError(answer.HTTPStatusCode(), ""), backend.ErrUnreachable) {
		return backend.Unreachable(err)
	}
	// The SDK quotes the output of a credential_process that it cannot parse.
	text, _, _ := strings.Cut(err.Error(), "process output:")
	return errors.New(strings.TrimSpace(text))
}
