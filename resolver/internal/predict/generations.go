package predict

// generations is a map that forgets the half of its limit that was put longest ago.
type generations[K comparable, V any] struct {
	limit      int
	young, old map[K]V
}

func (g *generations[K, V]) get(key K) (V, bool) {
	if value, ok := g.young[key]; ok {
		return value, true
	}
	value, ok := g.old[key]
	return value, ok
}

func (g *generations[K, V]) put(key K, value V) {
	if g.young == nil || len(g.young) >= g.limit/2 {
		g.old = g.young
		g.young = map[K]V{}
	}
	g.young[key] = value
}
