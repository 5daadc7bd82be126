import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { logInByCertificate, logInByPassword, logInByToken, offer, type LoginOptions } from '../api/login';
import { Field, Form, Switch } from '../ui/forms';
import { useAction } from '../ui/hooks';
import { Failure, Notice } from '../ui/states';

/** The frame of all that comes before the shell. */
export function Door({ children }: { children: ComponentChildren }) {
  return (
    <main class="door">
      <p class="brand"><img src="icon.svg" alt="" width="30" height="30" />gridform</p>
      <div class="card"><div class="body">{children}</div></div>
    </main>
  );
}

type Way = 'Password' | 'Token' | 'Certificate';

export function Login({ options, expired, onLogin }: { options: LoginOptions; expired: boolean; onLogin: () => void }) {
  const offered: Record<Way, unknown> = { Password: offer(options, 'Digest') ?? offer(options, 'Basic'), Token: offer(options, 'Bearer'), Certificate: options.certificate };
  const ways = (Object.keys(offered) as Way[]).filter((w) => offered[w]);
  const [way, setWay] = useState(ways[0]);
  const [user, setUser] = useState(''), [password, setPassword] = useState(''), [token, setToken] = useState('');
  const action = useAction();
  useLayoutEffect(() => {
    document.title = 'Log in · gridform';
    document.querySelector<HTMLElement>('.field input')?.focus();
  }, []);
  const submit = () => action.run(async () => {
    await (way === 'Password' ? logInByPassword(user, password) : way === 'Token' ? logInByToken(token) : logInByCertificate());
    onLogin();
  });
  const exposed = way === 'Token' ? 'your token' : offer(options, 'Digest') ? 'your session' : 'your password';
  return (
    <Door>
      <Form onSubmit={submit}>
        <h1>Log in</h1>
        {expired && <Notice tone="info">Your session has ended.</Notice>}
        {!way && <Notice tone="bad">This endpoint takes only a client certificate, and the browser has shown none.</Notice>}
        {way && ways.length > 1 && <Switch label="Log in by" choices={ways} value={way} onChange={setWay} />}
        {way === 'Password' && <>
          <Field label="User" value={user} onChange={setUser} autocomplete="username" required />
          <Field label="Password" type="password" value={password} onChange={setPassword} autocomplete="current-password" required />
        </>}
        {way === 'Token' && <Field label="Access token" type="password" value={token} onChange={setToken} required />}
        {way === 'Certificate' && <p class="muted">You will be the user of the certificate that the browser has shown.</p>}
        <Failure error={action.error} />
        {way && <button type="submit" class="primary" aria-busy={action.busy}>Log in</button>}
        {way && !isSecureContext && <Notice tone="warn">This connection is not encrypted, so others on the network can see {exposed}.</Notice>}
      </Form>
    </Door>
  );
}
