// The page is in the URL's fragment, so the server has just one to serve.
import { useEffect, useState } from 'preact/hooks';

export const href = (...parts: (string | number)[]) => '#/' + parts.map(encodeURIComponent).join('/');

function current(): string[] {
  try {
    return location.hash.replace(/^#\/?/, '').split('/').map(decodeURIComponent);
  } catch {
    return ['malformed'];
  }
}

/** Takes effect in the next render, and not only once the browser has told of the change. */
export function navigate(...parts: (string | number)[]) {
  location.hash = href(...parts);
  dispatchEvent(new Event('hashchange'));
}

export function useRoute(): string[] {
  const [route, setRoute] = useState(current);
  useEffect(() => {
    const follow = () => setRoute(current());
    follow();
    addEventListener('hashchange', follow);
    return () => removeEventListener('hashchange', follow);
  }, []);
  return route;
}
