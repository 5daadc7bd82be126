import type { ComponentChildren } from 'preact';
import { useEffect, useRef } from 'preact/hooks';

/** A list beside the item that is chosen in it. In a narrow window the item is below, and so is scrolled to. */
export function Split({ list, chosen, children }: { list: ComponentChildren; chosen?: string; children: ComponentChildren }) {
  const detail = useRef<HTMLDivElement>(null), earlier = useRef(chosen);
  useEffect(() => {
    const element = detail.current!, isBelow = element.offsetTop > (element.previousElementSibling as HTMLElement).offsetTop;
    if (isBelow && chosen !== undefined && chosen !== earlier.current) element.scrollIntoView();
    earlier.current = chosen;
  }, [chosen]);
  return <div class="split"><div class="master">{list}</div><div ref={detail} class="detail">{children}</div></div>;
}
