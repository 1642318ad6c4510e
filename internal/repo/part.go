package repo

import "slices"

// The roles of the parts that reprise keeps for its own answers.
const (
	RoleSoftware   = "software"
	RoleProvenance = "provenance"
)

// Bookkeeping reports whether the tree in a package's folder is one that people have no need to browse.
func Bookkeeping(folder string) bool {
	return folder == RoleSoftware || folder == RoleProvenance || folder == settingsRole
}

// Part returns the part that has a role, or nil.
func (p *Package) Part(role string) *Part {
	for i := range p.Parts {
		if p.Parts[i].Role == role {
			return &p.Parts[i]
		}
	}
	return nil
}

// SetPart adds a part, in place of any other that has its role.
func (p *Package) SetPart(part Part) {
	others := slices.DeleteFunc(slices.Clone(p.Parts), func(other Part) bool { return other.Role == part.Role })
	p.Parts = slices.Concat(others, []Part{part})
}
