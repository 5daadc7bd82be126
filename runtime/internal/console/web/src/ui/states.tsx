import type { ComponentChildren } from 'preact';
import { isStatus } from '../api/http';
import type { Permission } from '../api/types';
import type { Resource } from './hooks';
import { Icon, type IconName } from './icons';
import type { Tone } from './text';

interface NoticeProps {
  tone: Tone;
  title?: ComponentChildren;
  action?: ComponentChildren;
  children?: ComponentChildren;
}

export function Notice({ tone, title, action, children }: NoticeProps) {
  return (
    <div class={`notice ${tone}`} role={tone === 'bad' ? 'alert' : undefined}>
      <Icon name={tone === 'good' ? 'check' : tone === 'bad' || tone === 'warn' ? 'alert' : 'info'} />
      <div class="words">{title && <strong>{title}</strong>}{children && <div>{children}</div>}</div>
      {action}
    </div>
  );
}

/** Keeps the lines of a refused configuration, which point at columns. */
export function Failure({ error, action }: { error?: Error; action?: ComponentChildren }) {
  if (!error) return null;
  const { message } = error;
  return <Notice tone="bad" action={action}>{message.includes('\n') ? <pre>{message}</pre> : message.replace(/^[a-z]+ /, (word) => word[0]!.toUpperCase() + word.slice(1))}</Notice>;
}

export function Empty({ icon = 'info', title, children }: { icon?: IconName; title: ComponentChildren; children?: ComponentChildren }) {
  return <div class="empty"><Icon name={icon} /><strong>{title}</strong>{children && <div>{children}</div>}</div>;
}

export const Denied = ({ needs }: { needs: Permission }) => (
  <div class="card"><Empty icon="lock" title="Your roles do not allow this">It needs the permission {needs}.</Empty></div>
);

/** Shows a resource once it has come, and otherwise why it has not. That old data is all there is, the shell says once for the page. */
export function Loaded<T>({ of, children }: { of: Resource<T>; children: (data: T) => ComponentChildren }) {
  const isOnlyOld = of.data !== undefined && isStatus(of.error, 0);
  return (
    <>
      {!isOnlyOld && <Failure error={of.error} action={<button type="button" onClick={of.reload}>Try again</button>} />}
      {of.data !== undefined ? children(of.data) : !of.error && <p class="loading" role="status">Loading…</p>}
    </>
  );
}
