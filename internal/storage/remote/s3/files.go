package s3

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/aws/aws-sdk-go-v2/config"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/text/textfile"
)

const maxFile = 16 << 20

// files are clean copies of the two AWS files, in memory. The SDK reads only from
// paths, and silently drops a profile behind a byte order mark or in UTF-16.
type files struct {
	config, credentials []string
	open                []*os.File
}

func profileName() string {
	return cmp.Or(os.Getenv("AWS_PROFILE"), os.Getenv("AWS_DEFAULT_PROFILE"), "default")
}

// openFiles also takes the heading of the chosen profile in the style of either file.
func openFiles() (f *files, err error) {
	f = &files{}
	short, long := "["+profileName()+"]", "[profile "+profileName()+"]"
	f.config, err = f.add("AWS_CONFIG_FILE", "config", short, long)
	if err == nil {
		f.credentials, err = f.add("AWS_SHARED_CREDENTIALS_FILE", "credentials", long, short)
	}
	if err != nil {
		f.close()
		return nil, fmt.Errorf("AWS settings: %w", err)
	}
	return f, nil
}

func (f *files) add(variable, name, wrongHeading, heading string) (paths []string, err error) {
	path := cmp.Or(xdg.ExpandHome(os.Getenv(variable)), filepath.Join(xdg.Home(), ".aws", name))
	text, err := textfile.Read(path, maxFile)
	if errors.Is(err, fs.ErrNotExist) {
		return []string{}, nil // nil would mean the SDK's own choice
	} else if err != nil {
		return nil, err
	}
	fd, err := unix.MemfdCreate(name, unix.MFD_CLOEXEC)
	if err != nil {
		return nil, err
	}
	clean := os.NewFile(uintptr(fd), path)
	f.open = append(f.open, clean)
	_, err = clean.WriteString(strings.ReplaceAll("\n"+text, "\n"+wrongHeading, "\n"+heading))
	return []string{hostfs.FDPath(fd)}, err
}

func (f *files) close() {
	for _, file := range f.open {
		file.Close()
	}
}

// bidsMetadata reports whether the user has asked for the credentials of an EC2 instance.
func (f *files) bidsMetadata(ctx context.Context) bool {
	if strings.EqualFold(os.Getenv("AWS_EC2_METADATA_DISABLED"), "false") {
		return true
	}
	chosen, err := config.LoadSharedConfigProfile(ctx, profileName(), func(o *config.LoadSharedConfigOptions) {
		o.ConfigFiles, o.CredentialsFiles = f.config, f.credentials
	})
	for profile := &chosen; err == nil && profile != nil; profile = profile.Source {
		if profile.CredentialSource == "Ec2InstanceMetadata" {
			return true
		}
	}
	return false
}
