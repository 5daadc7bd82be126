import type { ComponentChildren } from 'preact';
import { useId, useLayoutEffect, useRef } from 'preact/hooks';
import { useAction } from './hooks';
import { Failure } from './states';

interface FieldProps {
  label: string;
  value: string;
  onChange: (value: string) => void;
  hint?: ComponentChildren;
  /** With choices it is a list, and with rows an area. */
  choices?: readonly string[];
  rows?: number;
  type?: 'password';
  /** Takes only a whole number, as text, since a number of JavaScript's has too few bits. */
  whole?: boolean;
  mono?: boolean;
  required?: boolean;
  readOnly?: boolean;
  autofocus?: boolean;
  placeholder?: string;
  autocomplete?: string;
}

export function Field({ label, onChange, hint, choices, rows, type, whole, mono, readOnly, autocomplete = 'off', ...given }: FieldProps) {
  const id = useId();
  const shared = {
    ...given, id, autocomplete, class: mono ? 'mono' : undefined, 'aria-describedby': hint ? id + 'hint' : undefined,
    onInput: (e: { currentTarget: { value: string } }) => onChange(e.currentTarget.value),
  };
  const typed = { ...shared, readOnly, spellcheck: false, autocapitalize: 'off' as const };
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {choices ? <select {...shared} disabled={readOnly}>{choices.map((c) => <option key={c} value={c}>{c}</option>)}</select>
        : rows ? <textarea {...typed} rows={rows} />
        : <input {...typed} type={type ?? 'text'} pattern={whole ? '-?[0-9]+' : undefined} title={whole ? 'A whole number' : undefined} />}
      {hint && <small id={id + 'hint'}>{hint}</small>}
    </div>
  );
}

export function Check({ checked, onChange, required, children }: { checked: boolean; onChange: (on: boolean) => void; required?: boolean; children: ComponentChildren }) {
  return <label class="check"><input type="checkbox" checked={checked} required={required} onChange={(e) => onChange(e.currentTarget.checked)} /><span>{children}</span></label>;
}

/** Radio buttons, side by side. */
export function Switch<T extends string>({ label, choices, value, onChange }: { label: string; choices: readonly T[]; value: T; onChange: (value: T) => void }) {
  const name = useId();
  return (
    <div class="switch" role="radiogroup" aria-label={label}>
      {choices.map((c) => <label key={c}><input type="radio" name={name} checked={c === value} onChange={() => onChange(c)} />{c}</label>)}
    </div>
  );
}

/** Control and Enter submits it from a text area too. */
export function Form({ onSubmit, children }: { onSubmit: () => void; children: ComponentChildren }) {
  return (
    <form
      onSubmit={(e) => {
        e.preventDefault();
        onSubmit();
      }}
      onKeyDown={(e) => {
        if (e.key !== 'Enter' || !(e.ctrlKey || e.metaKey)) return;
        e.preventDefault();
        e.currentTarget.querySelector<HTMLElement>('[type=submit]')?.click();
      }}
    >
      {children}
    </form>
  );
}

interface DialogProps {
  title: ComponentChildren;
  /** Names the button that runs onSubmit. With none, the dialog only shows something. */
  submit?: string;
  onSubmit?: () => Promise<unknown>;
  onClose: () => void;
  danger?: boolean;
  wide?: boolean;
  /** Stays open after onSubmit. */
  leadsOn?: boolean;
  extra?: ComponentChildren;
  children: ComponentChildren;
}

/** Is open for as long as it is rendered. It closes once its change is made, and otherwise says why not. */
export function Dialog({ title, submit, onSubmit, onClose, danger, wide, leadsOn, extra, children }: DialogProps) {
  const dialog = useRef<HTMLDialogElement>(null), id = useId(), action = useAction();
  useLayoutEffect(() => {
    const element = dialog.current!;
    element.showModal();
    return () => {
      element.onclose = null;
      element.close(); // which gives the focus back
    };
  }, []);
  useLayoutEffect(() => void (dialog.current!.onclose = onClose));
  const run = () => action.run(async () => {
    await onSubmit?.();
    if (!leadsOn) onClose();
  });
  return (
    <dialog ref={dialog} class={wide ? 'wide' : undefined} aria-labelledby={id}>
      <Form onSubmit={() => submit && run()}>
        <h2 id={id}>{title}</h2>
        {children}
        <Failure error={action.error} />
        <div class="buttons end">
          {extra}
          <button type="button" onClick={onClose}>{submit ? 'Cancel' : 'Close'}</button>
          {submit && <button type="submit" class={danger ? 'danger' : 'primary'} aria-busy={action.busy}>{submit}</button>}
        </div>
      </Form>
    </dialog>
  );
}
