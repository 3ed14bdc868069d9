package config

import (
	"reflect"
	"strings"
)

// NamedFile is a file or folder, and the key that names it.
type NamedFile struct{ Key, Path string }

// Files returns the configuration's own files, and those that its settings name.
func (c *Config) Files() (files []NamedFile) {
	if c.File != "" {
		files = append(files, NamedFile{"the configuration", c.File})
	}
	for _, included := range c.Included {
		files = append(files, NamedFile{"include", included.Path})
	}
	for _, file := range filesIn(reflect.ValueOf(*c), "") {
		if file.Key != "state_dir" || c.Given(file.Key) { // the default is each user's own
			files = append(files, file)
		}
	}
	return files
}

func filesIn(v reflect.Value, key string) (files []NamedFile) {
	switch {
	case v.Type() == reflect.TypeFor[Path]() && v.String() != "" && !strings.Contains(v.String(), "://"):
		return []NamedFile{{key, v.String()}}
	case v.Kind() == reflect.Slice:
		for _, item := range v.Seq2() {
			files = append(files, filesIn(item, key)...)
		}
	case v.Kind() == reflect.Struct:
		for field, value := range v.Fields() {
			if name := field.Tag.Get("key"); name != "" || field.Anonymous {
				files = append(files, filesIn(value, strings.Trim(key+"."+name, "."))...)
			}
		}
	}
	return files
}
