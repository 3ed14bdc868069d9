package config

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

func join(prefix, name string) string { return strings.TrimPrefix(prefix+"."+name, ".") }

func nameOf(key string) string {
	if key == "" {
		return "the configuration"
	}
	return key
}

func keysOf(t reflect.Type) (keys []string) {
	for _, field := range reflect.VisibleFields(t) {
		if key := field.Tag.Get("key"); key != "" {
			keys = append(keys, key)
		}
	}
	return keys
}

func fieldFor(t reflect.Type, key string) (reflect.StructField, bool) {
	for _, field := range reflect.VisibleFields(t) {
		if key != "" && field.Tag.Get("key") == key {
			return field, true
		}
	}
	return reflect.StructField{}, false
}

// allKeys lists the dotted keys under t, those of list items too.
func allKeys(t reflect.Type, prefix string) (keys []string) {
	if t.Kind() == reflect.Slice {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct {
		return nil
	}
	for _, name := range keysOf(t) {
		field, _ := fieldFor(t, name)
		key := join(prefix, name)
		keys = append(keys, key)
		keys = append(keys, allKeys(field.Type, key)...)
	}
	return keys
}

func unknownKey(written, suggestion string) string {
	return fmt.Sprintf("unknown key %.60q; the nearest known key is %q", written, suggestion)
}

// nearest prefers a like name in the same section, but finds the right name in the wrong section too.
func nearest(prefix, name string) string {
	const maxCompared = 60 // bounds the work
	name = name[:min(len(name), maxCompared)]
	keys := allKeys(reflect.TypeFor[Config](), "")
	return slices.MinFunc(keys, func(a, b string) int { return distance(prefix, name, a) - distance(prefix, name, b) })
}

// distance is how unlike a known key the name is, as written in the section prefix.
func distance(prefix, name, key string) int {
	section, last := "", key
	if i := strings.LastIndexByte(key, '.'); i >= 0 {
		section, last = key[:i], key[i+1:]
	}
	edits := levenshtein.ComputeDistance(name, last)
	if section == prefix {
		return edits
	}
	// A key in another section is handicapped, under either explanation.
	ifMisplaced := 2*edits + 3
	ifMisspelt := levenshtein.ComputeDistance(join(prefix, name), key) + 1
	return min(ifMisplaced, ifMisspelt)
}
