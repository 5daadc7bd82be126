// Colours the text of a line. It goes by the look of that line alone, and so copes with any half-typed text.

export type Language = 'YAML' | 'XML' | 'JSON' | 'proto';

export const configFormats = ['YAML', 'XML', 'JSON'] as const;
export type ConfigFormat = (typeof configFormats)[number];

export const mediaType = (format: ConfigFormat) => `application/${format.toLowerCase()}`;

export const formatOf = (text: string): ConfigFormat => (/^\s*</.test(text) ? 'XML' : /^\s*\{/.test(text) ? 'JSON' : 'YAML');

const quoted = String.raw`"(?:[^"\\]|\\.)*"`;

/** The groups of each are a comment, a name and a value. */
const tokens: Record<Language, RegExp> = {
  YAML: new RegExp(String.raw`((?<=^|\s)#.*)|((?<=^[\s-]*)(?:${quoted}|[^\s:#"-][^:#]*)(?=:(?:\s|$)))|(${quoted}|(?<=: +)[^\s#][^#]*)`, 'g'),
  XML: new RegExp(String.raw`(<!--.*?(?:-->|$))|((?<=<\/?)[\w:.-]+)|("[^"]*"|'[^']*')`, 'g'),
  JSON: new RegExp(String.raw`(\/\/.*)|(${quoted}(?=\s*:))|(${quoted}|\b(?:true|false|null|\d+)\b)`, 'g'),
  proto: new RegExp(String.raw`(\/\/.*|\/\*.*?(?:\*\/|$))|\b(syntax|package|import|option|message|enum|oneof|map|optional|required|repeated|reserved)\b|(${quoted}|\b\d+\b)`, 'g'),
};

const longestColoured = 400;

export function coloured(line: string, language: Language) {
  if (line.length > longestColoured) return line;
  const parts = [];
  let at = 0;
  for (const m of line.matchAll(tokens[language])) {
    parts.push(line.slice(at, m.index), <span class={m[1] ? 'comment' : m[2] ? 'key' : 'value'}>{m[0]}</span>);
    at = m.index + m[0].length;
  }
  return [...parts, line.slice(at)];
}

/** Beyond this many lines, a text is drawn plain, so that typing stays quick. */
export const mostColoured = 2000;

export function Code({ text, language }: { text: string; language: Language }) {
  const lines = text.trimEnd().split('\n');
  return <pre class="code" tabIndex={0}>{lines.length > mostColoured ? text : lines.map((line) => [coloured(line, language), '\n'])}</pre>;
}
