package image

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	oci "github.com/opencontainers/image-spec/specs-go/v1"

	"example.org/reprise/internal/preserve/meta"
	"example.org/reprise/internal/repo"
)

func (o OCI) labels() map[string]string {
	c := o.Citation
	labels := map[string]string{
		oci.AnnotationTitle:       cmp.Or(c.Title, o.Version.Name.String()),
		oci.AnnotationRevision:    o.Version.ID.String(),
		oci.AnnotationDescription: string(o.Package.Description),
		oci.AnnotationAuthors:     strings.Join(c.Creators, "; "),
		oci.AnnotationLicenses:    cmp.Or(c.SPDX(), c.Licence),
		oci.AnnotationURL:         c.DOILink(),
	}
	maps.DeleteFunc(labels, func(_, value string) bool { return value == "" })
	return labels
}

// Citation returns what the image's labels say: the standard ones, or those that authors choose, such as Author.
func (im *Image) Citation() meta.Citation {
	fields := meta.Fields{}
	for _, label := range slices.Sorted(maps.Keys(im.labels)) {
		fields[meta.Key(label)] = im.labels[label]
	}
	for key, label := range map[string]string{"title": oci.AnnotationTitle, "creators": oci.AnnotationAuthors, "licence": oci.AnnotationLicenses} {
		fields[key] = cmp.Or(im.labels[label], fields[key])
	}
	fields["doi"] = cmp.Or(fields["doi"], meta.ParseDOI(im.labels[oci.AnnotationURL]))
	if n, err := repo.ParseName(fields["title"]); err == nil && n.Number > 0 {
		delete(fields, "title") // what an export writes for want of one
	}
	return fields.Citation()
}
