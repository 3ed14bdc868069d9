package sources

import "github.com/rootward/rootward/internal/policy/block"

// AddedList opens a list at a URL that is not in the configuration. The Loader keeps nothing
// of it, so it can be dropped again. The standing tells an allow list from a block list.
func (l *Loader) AddedList(url string, standing block.Standing) (block.List, error) {
	remote, err := block.OpenRemote(url, l.stateDir, l.replies, l.settings.preparer(url, standing))
	if err != nil {
		return block.List{}, err
	}
	list := remote.List()
	list.Standing = standing
	return list, nil
}
