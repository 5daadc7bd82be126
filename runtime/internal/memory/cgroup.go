package memory

import (
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"
)

// cgroup is the directory of one memory cgroup.
type cgroup struct {
	files fs.FS
	dir   string
	v1    bool
}

// noLimit is below what version 1 shows for none, and above any real one.
const noLimit = 1 << 60

// findCgroups returns the process's memory cgroup and those of its ancestors that are mounted. root is the whole file system.
func findCgroups(root fs.FS) (found []cgroup) {
	own, v1 := ownCgroup(root)
	if own == "" {
		return nil
	}
	unescape := strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`).Replace
	for _, line := range lines(root, "proc/self/mountinfo") {
		before, after, _ := strings.Cut(line, " - ")
		mount, kind := strings.Fields(before), strings.Fields(after)
		if len(mount) < 5 || len(kind) < 3 || !v1 && kind[0] != "cgroup2" || v1 && (kind[0] != "cgroup" || !hasMemory(kind[2])) {
			continue
		}
		// A container's mount shows only a part of the hierarchy.
		below, visible := strings.CutPrefix(own+"/", strings.TrimSuffix(unescape(mount[3]), "/")+"/")
		if !visible || strings.HasPrefix(below, "../") {
			continue
		}
		for below = path.Clean(below); ; below = path.Dir(below) {
			if found = append(found, cgroup{root, path.Join(".", unescape(mount[4]), below), v1}); below == "." || below == "/" {
				return found
			}
		}
	}
	return nil
}

// ownCgroup prefers version 1, since a controller that is there is not in version 2.
func ownCgroup(root fs.FS) (own string, v1 bool) {
	for _, line := range lines(root, "proc/self/cgroup") {
		switch fields := strings.SplitN(line, ":", 3); {
		case len(fields) < 3:
		case hasMemory(fields[1]):
			return fields[2], true
		case fields[0] == "0":
			own = fields[2]
		}
	}
	return own, false
}

func hasMemory(list string) bool { return slices.Contains(strings.Split(list, ","), "memory") }

// lines returns an empty one for a file that cannot be read.
func lines(files fs.FS, name string) []string {
	text, _ := fs.ReadFile(files, name)
	return strings.Split(string(text), "\n")
}

func (c cgroup) number(file string, otherwise int64) int64 {
	n, err := strconv.ParseInt(lines(c.files, path.Join(c.dir, file))[0], 10, 64)
	if err != nil { // as for "max"
		return otherwise
	}
	return n
}

func (c cgroup) stat() map[string]int64 {
	stat := map[string]int64{}
	for _, line := range lines(c.files, path.Join(c.dir, "memory.stat")) {
		name, value, _ := strings.Cut(line, " ")
		if n, err := strconv.ParseInt(value, 10, 64); err == nil {
			stat[name] = n
		}
	}
	return stat
}

// usage has no limit if the cgroup sets none. It leaves out the page cache, which the kernel drops before it kills.
// Files in memory, as under tmpfs, cannot be dropped, and are not on those lists.
func (c cgroup) usage() Usage {
	u := Usage{Source: "its cgroup"}
	if c.v1 {
		stat := c.stat()
		u.Limit = c.number("memory.limit_in_bytes", noLimit)
		if inherited := stat["hierarchical_memory_limit"]; inherited > 0 { // perhaps from an ancestor that is not mounted
			u.Limit = min(u.Limit, inherited)
		}
		u.Used = c.number("memory.usage_in_bytes", 0) - stat["total_active_file"] - stat["total_inactive_file"]
	} else if u.Limit = min(c.number("memory.max", noLimit), c.number("memory.high", noLimit)); u.Limit < noLimit {
		stat := c.stat()
		u.Used = c.number("memory.current", 0) - stat["active_file"] - stat["inactive_file"] - stat["slab_reclaimable"]
	}
	if u.Limit >= noLimit {
		return Usage{}
	}
	return u
}
