import { useEffect, useRef, useState } from 'preact/hooks';
import { get, own, rest } from './api/http';
import type { Access, ClusterStatus, Permission } from './api/types';
import { AppContext, useApp, type App } from './context';
import { CachePage } from './pages/cache';
import { Caches } from './pages/caches';
import { Configuration } from './pages/configuration';
import { Counters } from './pages/counters';
import { CreateCache } from './pages/create';
import { Overview } from './pages/overview';
import { Schemas } from './pages/schemas';
import { href, useRoute } from './router';
import { field } from './ui/format';
import { usePoll } from './ui/hooks';
import { Icon, type IconName } from './ui/icons';
import { Page } from './ui/layout';
import { Denied, Empty, Loaded, Notice } from './ui/states';
import { Name } from './ui/text';

interface Section {
  path: string;
  title: string;
  icon: IconName;
  needs?: Permission;
}

const sections: Section[] = [
  { path: 'overview', title: 'Overview', icon: 'pulse', needs: 'MONITOR' },
  { path: 'caches', title: 'Caches', icon: 'stack' },
  { path: 'configuration', title: 'Configuration', icon: 'sliders', needs: 'ADMIN' },
  { path: 'counters', title: 'Counters', icon: 'hash', needs: 'READ' },
  { path: 'schemas', title: 'Schemas', icon: 'braces', needs: 'READ' },
];

/** The pages that are not below their section's path, where they could clash with a name. */
const sectionOf = new Map([['new-cache', 'caches'], ['new-schema', 'schemas']]);

function Content({ route: [page, first, second] }: { route: string[] }) {
  const { may } = useApp();
  const section = sections.find((s) => s.path === (sectionOf.get(page!) ?? page));
  const needs = sectionOf.has(page!) ? 'CREATE' : section?.needs;
  if (needs && !may(needs)) return <Page title={section!.title}><Denied needs={needs} /></Page>;
  switch (page) {
    case 'overview': return <Overview />;
    case 'caches': return first ? <CachePage key={first} name={first} tab={second} /> : <Caches />;
    case 'new-cache': return <CreateCache template={first} />;
    case 'configuration': return <Configuration tab={first} item={second} />;
    case 'counters': return <Counters />;
    case 'schemas': return <Schemas name={first} />;
    case 'new-schema': return <Schemas adding />;
  }
  return <Page title="Not found"><Empty title="There is no such page"><a href={href()}>Go to the start</a></Empty></Page>;
}

/** The slash key goes to the page's filter, unless it is being typed. */
function focusFilter(e: KeyboardEvent) {
  const filter = document.querySelector<HTMLElement>('main input[type=search]');
  if (e.key === '/' && !e.ctrlKey && !e.metaKey && filter && !(e.target as Element).closest('input, textarea, select, dialog')) {
    e.preventDefault();
    filter.focus();
  }
}

export function Shell({ user, onLogOut }: { user?: string; onLogOut?: () => void }) {
  const [changes, setChanges] = useState(0);
  const [toast, setToast] = useState('');
  const main = useRef<HTMLElement>(null);
  const revision = useRef(0);
  const access = usePoll((signal) => get<Access>(rest`/security/user/acl`, signal), [], 10_000, `${revision.current}.${changes}`);
  const may: App['may'] = (permission, cache) =>
    !!access.data && ((cache === undefined ? null : field(access.data.caches, cache)) ?? access.data.global).includes(permission);
  const status = usePoll(may('MONITOR') ? (signal) => get<ClusterStatus>(own`/cluster/status`, signal) : null, [], 1500, String(changes));
  // The cluster's revision may be one that this node does not serve yet.
  revision.current = status.data?.members.find((m) => m.name === status.data?.node)?.revision ?? revision.current;

  useEffect(() => {
    const timer = setTimeout(() => setToast(''), 4000);
    return () => clearTimeout(timer);
  }, [toast, changes]);
  useEffect(() => {
    addEventListener('keydown', focusFilter);
    return () => removeEventListener('keydown', focusFilter);
  }, []);

  const app: App = {
    may, status, generation: `${revision.current}.${changes}`,
    done(message) {
      setToast(message);
      setChanges((n) => n + 1);
    },
  };
  const open = sections.filter((s) => !s.needs || may(s.needs));
  const given = useRoute(), route = given[0] ? given : [open[0]!.path];
  const trouble = status.error ?? (access.data && access.error);
  return (
    <AppContext.Provider value={app}>
      <div class="shell">
        <button class="skip" onClick={() => main.current?.focus()}>Skip to the page</button>
        <header class="side">
          <a class="brand" href={href()}><img src="icon.svg" alt="" width="22" height="22" />gridform</a>
          <nav aria-label="Sections">
            {access.data && open.map((s) => (
              <a key={s.path} href={href(s.path)} aria-current={s.path === (sectionOf.get(route[0]!) ?? route[0]) ? 'page' : undefined}>
                <Icon name={s.icon} />{s.title}
              </a>
            ))}
          </nav>
          <div class="who">
            {status.data && <p class="at">Connected to <Name>{status.data.node}</Name></p>}
            {user === undefined ? <p class="user">No login needed</p> : <p class="user"><Icon name="user" /><Name>{user}</Name></p>}
            {onLogOut && <button onClick={onLogOut}>Log out</button>}
          </div>
        </header>
        <main ref={main} tabIndex={-1}>
          {trouble && <Notice tone="bad" title="What you see may be out of date">{trouble.message} The console keeps trying.</Notice>}
          {access.data ? <Content route={route} /> : <Loaded of={access}>{() => null}</Loaded>}
        </main>
        <div class="toasts" role="status">{toast && <p class="toast"><Icon name="check" /><Name>{toast}</Name></p>}</div>
      </div>
    </AppContext.Provider>
  );
}
