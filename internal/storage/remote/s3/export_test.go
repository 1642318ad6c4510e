package s3

import "context"

// Host returns the server that the settings name.
func Host(ctx context.Context) (string, error) {
	s, err := loadSettings(ctx)
	if err != nil {
		return "", err
	}
	return s.host, nil
}
