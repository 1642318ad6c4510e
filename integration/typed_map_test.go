package integration

import "testing"

func TestAMapThatCannotMeanWhatItsAuthorSeesIsPointedOut(t *testing.T) {
	w := begin(t)
	w.Run("mkdir donn\u00e9es; touch empty.toml; reprise record -n job -- true")
	w.Run("reprise run job --map empty.toml").Says("warning: empty.toml has no rules")
	w.Run("reprise run job -M /data=donn\u00e9es").Omits("warning")
	w.Try("reprise run job -M /data=donne\u0301es").Exits(125).Says(`donne\u0301es" does not exist`, `donn\u00e9es" does, which looks the same`)
}
