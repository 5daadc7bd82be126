const paths = {
  pulse: 'M2 10h3.5l2.5-6 4 12 2.5-6H18',
  stack: 'M10 2.5l8 4-8 4-8-4zM2 10.2l8 4 8-4M2 13.8l8 4 8-4',
  sliders: 'M3 5h7M14 5h3M3 10h2M9 10h8M3 15h8M15 15h2M12 3v4M7 8v4M13 13v4',
  hash: 'M8 3L6 17M14 3l-2 14M3.5 7.5H17M3 12.5h13.5',
  braces: 'M7.5 3C4 3 7 10 3 10c4 0 1 7 4.5 7M12.5 3C16 3 13 10 17 10c-4 0-1 7-4.5 7',
  user: 'M10 3a3 3 0 100 6 3 3 0 000-6zM4 17c0-6.5 12-6.5 12 0',
  check: 'M4 10.5l4 4 8-9',
  plus: 'M10 4v12M4 10h12',
  minus: 'M4 10h12',
  alert: 'M10 3l8 14H2zM10 8.5v3.5M10 14.5v.01',
  info: 'M10 2.5a7.5 7.5 0 100 15 7.5 7.5 0 000-15zM10 9.5V14M10 6.5v.01',
  search: 'M9 3.5a5.5 5.5 0 100 11 5.5 5.5 0 000-11zM13 13l4 4',
  template: 'M3 6V3h3M14 3h3v3M17 14v3h-3M6 17H3v-3M9 3h2M9 17h2M3 9v2M17 9v2',
  lock: 'M4.5 9h11v8h-11zM7 9V6a3 3 0 016 0v3',
  undo: 'M7 4L3 8l4 4M3 8h9a4.5 4.5 0 010 9H8',
};

export type IconName = keyof typeof paths;

export const Icon = ({ name }: { name: IconName }) => <svg class="icon" viewBox="0 0 20 20" aria-hidden="true"><path d={paths[name]} /></svg>;
