package secret

import (
	"slices"
	"strings"
	"testing"
)

func TestArgumentsThatCarryASecretAreFound(t *testing.T) {
	// Arguments are parted by commas.
	for line, want := range map[string][]int{
		"fit,--password=x,in.csv":                           {1},
		"fit,--token,x,in.csv":                              {2},
		"fit,-token,x,--api-key,y":                          {2, 4},
		"env,API_TOKEN=x,fit":                               {1},
		"java,-Ddb.password=x,Main":                         {1},
		"curl,-H,Authorization: Bearer x,example.org":       {2},
		"curl,--header=authorization: Basic eDp5":           {1},
		"curl,-H,PRIVATE-TOKEN: x,-H,X-Api-Key:y":           {2, 4},
		"curl,-H,Cookie: id=x":                              {2},
		"/usr/bin/curl,-u,user:x,example.org":               {2},
		"curl,-sSu,user:x":                                  {2},
		"curl,-uuser:x":                                     {1},
		"curl,--user=user:x":                                {1},
		"mysql,-u,root,-px,runs":                            {3},
		"sshpass,-p,x,ssh,-p,22,host":                       {2},
		"docker,login,-u,user,-p,x":                         {5},
		"redis-cli,-a,x,ping":                               {2},
		"openssl,rsa,-passin,pass:x":                        {3},
		"psql," + urlWith("user:x"):                         {1},
		"fit," + fakeJWT():                                  {1},
		"sh,-c,cd data && fit --token x > log":              {2},
		"sh,-c,PGPASSWORD='x y' psql":                       {2},
		"sh,-c,curl -u 'user:x' example.org":                {2},
		`sh,-c,curl -H "Authorization: Bearer x" localhost`: {2},
		`sh,-c,ssh host "fit --password \"x\""`:             {2},
	} {
		if got := Arguments(strings.Split(line, ","), nil); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", line, got, want)
		}
	}
}

func TestOrdinaryArgumentsDrawNoWarning(t *testing.T) {
	for _, line := range []string{
		"", "fit,-,--,x",
		"fit,--max-tokens,100,--tokenizer,bpe,--key,date",
		"fit,--token-file,t.txt,--password-stdin,in.csv",
		"fit,--token,--verbose",
		"fit,--password=,in.csv",
		"psql,--no-password,runs",
		"docker,run,-u,1000:1000,-p,80:80,token-server:latest",
		"curl,-u,user,https://example.org:8443/a@b",
		"curl,-H,Content-Type: text/plain",
		"mysql,-p,runs",
		"sshpass,-e,ssh,-p,22,host",
		"openssl,rsa,-passin,env:PHRASE",
		"ffmpeg,-pass,2,out.mkv",
		"grep,password,/etc/passwd",
		"sh,-c,fit --token $TOKEN --password=\"$(cat p)\"",
		`sh,-c,curl -u "user:$P" -H "Authorization: Bearer ${T}" localhost`,
		"sh,-c,curl localhost; chown -u a:b x",
		"python3,-c,login(token=os.environ['T']); print(token==other)",
	} {
		if got := Arguments(strings.Split(line, ","), nil); got != nil {
			t.Errorf("%s: got %v", line, got)
		}
	}
}

func TestKnownValuesAreFoundInAnyArgument(t *testing.T) {
	argv := []string{"concatenate", "-klong-canary!", "cat", "pet=cat", "other"}
	got := Arguments(argv, []string{"", "long-canary", "cat"})
	if want := []int{1, 2, 3}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func FuzzAKnownValueIsFoundAmongAnyArguments(f *testing.F) {
	f.Add("curl -u a:b --password= sshpass -p")
	f.Fuzz(func(t *testing.T, line string) {
		const value = "hunter2hunter2"
		argv := append(strings.Split(line, " "), value)
		if found := Arguments(argv, []string{value}); !slices.Contains(found, len(argv)-1) || !slices.IsSorted(found) {
			t.Errorf("%q gives %v", argv, found)
		}
	})
}
