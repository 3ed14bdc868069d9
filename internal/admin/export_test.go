package admin

// Routes returns each pattern of the API, and whether it needs no token.
func Routes() map[string]bool {
	all := map[string]bool{}
	for _, r := range new(Server).routes() {
		all[r.pattern] = r.audience == public
	}
	return all
}
