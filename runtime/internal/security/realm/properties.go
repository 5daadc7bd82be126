package realm

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"

	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates/watch"
)

// The files of a properties-realm that names none.
const (
	UsersFile  = "users.properties"
	GroupsFile = "groups.properties"
)

// properties is a properties-realm.
type properties struct {
	nobody
	realm                 *Realm
	usersPath, groupsPath string
	expectClear, asRoles  bool
	roll                  atomic.Pointer[roll]
}

// roll is the content of the files at one time. What a reload leaves as it was keeps its pointers.
type roll struct {
	accounts map[string]account
	// decoy is checked for an unknown user, so that a refusal takes as long.
	decoy *secret
}

type account struct {
	identity *security.Identity
	// secret is nil for a name that has only groups. stored is its text.
	secret *secret
	stored string
}

func (r *Realm) openProperties(n *schema.Node) (source, error) {
	p := &properties{realm: r, expectClear: n.Get("user-properties.plain-text").Bool(), asRoles: n.Get("groups-attribute").Text == rolesAttribute}
	var err error
	if p.usersPath, err = r.env.Path(n.Find("user-properties"), UsersFile); err != nil {
		return nil, err
	}
	if p.groupsPath, err = r.env.Path(n.Find("group-properties"), GroupsFile); err != nil {
		return nil, err
	}
	if !p.asRoles {
		r.env.Log.Warn("groups count only if groups-attribute is "+rolesAttribute, "file", p.groupsPath)
	}
	p.roll.Store(new(roll))
	seen := watch.NewSnapshot()
	r.watchers = append(r.watchers, func(ctx context.Context) { watch.Run(ctx, seen, watch.Options{Log: r.env.Log}, p.reload) })
	err = p.load(seen)
	return p, err
}

func (p *properties) reload(files *watch.Snapshot) {
	if err := p.load(files); err != nil {
		p.realm.env.Log.Error("a file of users or groups is invalid, so its last good content stays in use", "error", err)
	} else {
		p.realm.env.Log.Info("users and groups reloaded", "file", p.usersPath, "users", len(p.users()))
	}
}

// load leaves the users as they were if a file is invalid. Groups that are invalid do not hold back the removal of a user.
func (p *properties) load(files *watch.Snapshot) error {
	file, usersErr := readUsers(files, p.usersPath)
	groups, groupsErr := readGroups(files, p.groupsPath)
	if usersErr != nil {
		return errors.Join(usersErr, groupsErr)
	}
	old := p.roll.Load().accounts
	if groupsErr != nil {
		groups = map[string][]string{}
		for name, a := range old {
			groups[name] = a.identity.Groups
		}
	} else if !p.asRoles {
		groups = nil
	}
	identity := func(name string) *security.Identity {
		return unlessSame(old[name].identity, &security.Identity{Name: name, Groups: groups[name]})
	}
	next := &roll{accounts: map[string]account{}, decoy: &secret{realm: p.realm}}
	for name := range groups {
		next.accounts[name] = account{identity: identity(name)}
	}
	for name, line := range file.users() {
		if line.value == "" {
			continue
		}
		a := account{identity: identity(name), secret: old[name].secret, stored: line.value}
		if a.stored != old[name].stored {
			if a.secret = (&secret{realm: p.realm, user: name, hashes: line.hashes}); line.hashes == nil {
				a.secret = p.realm.clearSecret(name, line.value)
			}
		}
		if next.accounts[name] = a; len(next.decoy.hashes) == 0 || !next.decoy.hashes[0].scram && line.hashes != nil {
			next.decoy = a.secret.decoy()
		}
	}
	p.roll.Store(next)
	p.advise(file)
	return groupsErr
}

// advise warns of what will surprise the file's owner, once for each kind.
func (p *properties) advise(file *usersFile) {
	log := p.realm.env.Log.With("file", p.usersPath)
	warn := func(message string, applies func(userLine) bool) {
		if i := slices.IndexFunc(file.lines, applies); i >= 0 {
			log.Warn(message, "line", i+1)
		}
	}
	if len(p.users()) == 0 {
		log.Warn("the file is missing or has no users; add one with gridform user create")
	}
	warn("a line is skipped, as it is not name=password", func(l userLine) bool { return l.stray || l.name != "" && l.value == "" })
	warn("a password is in the clear; hash it with gridform user password, or set plain-text", func(l userLine) bool {
		return l.name != "" && l.value != "" && l.hashes == nil && !p.expectClear
	})
	warn("a password was hashed for another user or realm, so Digest cannot check it; set it again with gridform user password --realm", func(l userLine) bool {
		return slices.ContainsFunc(l.hashes, func(h hashed) bool { return !h.scram && (h.realm != p.realm.name || h.user != l.name) })
	})
}

func (*properties) takes() security.Evidence { return security.ByPassword | security.BySecret }

func (p *properties) password(ctx context.Context, name, password string) (security.User, error) {
	now := p.roll.Load()
	s := now.accounts[name].secret
	if s == nil {
		if err := now.decoy.check(ctx, password); errors.Is(err, security.ErrRealmDown) {
			return nil, err
		}
		return nil, errUnknown
	}
	if err := s.check(ctx, password); err != nil {
		return nil, err
	}
	return &listed{p, name, s}, nil
}

func (p *properties) secrets(_ context.Context, name string) (security.Secrets, error) {
	s := p.roll.Load().accounts[name].secret
	if s == nil {
		return nil, errUnknown
	}
	return secretsOf{s, &listed{p, name, s}}, nil
}

func (p *properties) groups(_ context.Context, name string) (security.User, error) {
	return &listed{in: p, name: name}, nil
}

func (p *properties) users() (names []string) {
	for name, a := range p.roll.Load().accounts {
		if a.secret != nil {
			names = append(names, name)
		}
	}
	return names
}

// listed is a name in the files. If it logged in, that holds while proved is its secret.
type listed struct {
	in     *properties
	name   string
	proved *secret
}

func (u *listed) Identity() *security.Identity {
	a := u.in.roll.Load().accounts[u.name]
	if u.proved != nil && u.proved != a.secret {
		return nil
	}
	return a.identity
}
