package tx

import "time"

// Figures tell how transactions stand on one node.
type Figures struct {
	// Active are those that it runs.
	Active int
	// InDoubt are those that wait for an XA manager, and whose record it is the primary of. Oldest is when the first of them began.
	InDoubt int
	Oldest  time.Time
}

// Figures asks no other node.
func (m *Manager) Figures() (f Figures) {
	for _, c := range m.busyCaches() {
		for _, r := range c.Ledger().Find("") {
			if !c.Leads(r.Segment) {
				continue
			}
			if f.InDoubt++; f.InDoubt == 1 || r.Began < f.Oldest.UnixMilli() {
				f.Oldest = time.UnixMilli(r.Began)
			}
		}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	f.Active = len(m.active)
	return f
}
