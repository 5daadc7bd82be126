import { render } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { currentSession, onLoginNeeded } from './api/http';
import { logOut, loginOptions } from './api/login';
import { Door, Login } from './pages/login';
import { Shell } from './shell';
import { keepDraftsFor, usePoll } from './ui/hooks';
import { Loaded } from './ui/states';

function Console() {
  // Counts the ends of sessions, after each of which the node may have other ways to log in.
  const [ended, setEnded] = useState(0);
  const [session, setSession] = useState(currentSession);
  const options = usePoll(loginOptions, [ended]);
  useEffect(() => onLoginNeeded(() => {
    setSession(null);
    setEnded((n) => n + 1);
  }), []);

  if (!options.data) return <Door><Loaded of={options}>{() => null}</Loaded></Door>;
  if (!options.data.login) return <Shell />;
  if (!session) return <Login options={options.data} expired={ended > 0} onLogin={() => setSession(currentSession())} />;
  keepDraftsFor(session.user);
  // The reload leaves nothing of this user's in memory.
  return <Shell user={session.user} onLogOut={() => logOut().then(() => location.reload())} />;
}

render(<Console />, document.getElementById('app')!);
