package server

import (
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/netconf"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/runtime/internal/security/keys"
	"github.com/gridform/gridform/runtime/internal/stores"
	"github.com/gridform/gridform/templates"
)

// The properties that the flags of `gridform serve` set, as those of Infinispan's server do.
const (
	PropertyBindAddress    = "infinispan.bind.address"
	PropertyBindPort       = "infinispan.bind.port"
	PropertyPortOffset     = "infinispan.socket.binding.port-offset"
	PropertyNodeName       = netconf.PropertyNodeName
	PropertyClusterName    = netconf.PropertyClusterName
	PropertyClusterAddress = netconf.PropertyClusterAddress
	PropertyClusterStack   = "infinispan.cluster.stack"
)

func readFiles(opts Options) (*node.Files, error) {
	root, err := filepath.Abs(opts.Root)
	if err != nil {
		return nil, err
	}
	conf := filepath.Join(opts.Root, "conf")
	in := templates.Inputs{Overrides: maps.Clone(opts.Properties)}
	for _, path := range opts.Config {
		in.Paths = append(in.Paths, locate(path, conf))
	}
	for _, path := range opts.PropertyFiles {
		in.PropertyFiles = append(in.PropertyFiles, locate(path, conf))
	}
	if standard := filepath.Join(conf, "infinispan.xml"); len(in.Paths) == 0 && exists(standard) {
		in.Paths = []string{standard}
	}
	var read sync.Map
	in.Scope = configparse.Scope{
		Env: os.LookupEnv,
		OnUse: func(name string) {
			if _, given := in.Overrides[name]; given {
				read.Store(name, true)
			}
		},
		Properties: map[string]string{
			"infinispan.server.home.path":   filepath.Dir(root),
			"infinispan.server.root.path":   root,
			"infinispan.server.config.path": filepath.Join(root, "conf"),
			"infinispan.server.data.path":   filepath.Join(root, "data"),
			"infinispan.server.log.path":    filepath.Join(root, "log"),
		},
	}
	files, err := node.ReadFiles(in)
	if err != nil {
		return nil, err
	}
	// The node reads the two names itself, unless <transport> has them.
	transport := files.Settings.Find("cache-container.transport")
	for name, inFiles := range map[string]bool{
		PropertyBindAddress: true, PropertyBindPort: true, PropertyPortOffset: true,
		PropertyNodeName: transport.Text("node-name") != "", PropertyClusterName: transport.Text("cluster") != "",
	} {
		_, given := in.Overrides[name]
		if _, used := read.Load(name); given && inFiles && !used {
			opts.Logger.Warn("a flag has no effect, because the files give a value of their own instead of its property", "property", name)
		}
	}
	return files, nil
}

func securityEnv(files *node.Files, opts Options) security.Env {
	properties := files.Scope().Properties
	return security.Env{Properties: properties, Dir: properties["infinispan.server.config.path"], Now: time.Now, Log: opts.Logger}
}

func memberOf(ctx context.Context, files *node.Files, k *keys.Set, opts Options) (cluster.Options, error) {
	data := filepath.Join(opts.Root, "data")
	flags := netconf.Flags{Join: opts.Join, RealmTLS: k.Peers, Insecure: opts.Insecure, OpenDirectory: stores.Directories(files, k, data, opts.Logger)}
	if opts.ClusterKeyFile != "" {
		const longest = 4096
		key, err := templates.Disk{}.ReadFile(locate(opts.ClusterKeyFile, filepath.Join(opts.Root, "conf")), longest)
		if flags.Key = append([]byte{}, key...); err != nil {
			return cluster.Options{}, fmt.Errorf("cluster key: %w", err)
		}
	}
	member, err := netconf.ThisMachine().Cluster(ctx, files.Settings, files.Scope(), flags, opts.Logger)
	member.DataDir = data
	return member, err
}

// locate falls back on the conf directory, which is where Infinispan's server looks.
func locate(path, conf string) string {
	if inConf := filepath.Join(conf, path); !filepath.IsAbs(path) && !exists(path) && exists(inConf) {
		return inConf
	}
	return path
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
