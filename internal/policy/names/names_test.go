package names

import (
	"testing"

	"github.com/rootward/rootward/wire"
)

// FuzzParse checks that a name which is shown can be typed in again.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{" WWW.example.com ", "bücher.example", `a\ b\.c\255.lan`, "*.example", "."} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		name, err := Parse(text)
		if err != nil {
			return
		}
		if again, err := Parse(name.String()); again != name {
			t.Errorf("%s was read again as %s, %v", name, again, err)
		}
	})
}

// FuzzParsePasted checks that nothing after a URL's host changes the name that the URL stands for.
func FuzzParsePasted(f *testing.F) {
	f.Add("out?to=http://me@b.org:80/%z#top")
	f.Fuzz(func(t *testing.T, rest string) {
		_, _ = ParsePasted(rest)
		for _, start := range []string{"https://me:pw@a.example:8080/", "http://a.example?", "//a.example#", "a.example/"} {
			if name, err := ParsePasted(start + rest); name != wire.MustName("a.example") {
				t.Errorf("after %s: got %s, %v", start, name, err)
			}
		}
	})
}
