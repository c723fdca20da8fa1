import { createRequire } from 'node:module';
import type * as Saxes from 'saxes';
import { ConfigError } from '../problems.ts';
import type { Place } from '../tree.ts';

const MAX_DEPTH = 32;
const MAX_ELEMENTS = 5000;

export interface Element {
  /** As written. */
  tag: string;
  /** In lower case, as are the names of attributes: logback takes `<Pattern>` for `<pattern>`. */
  name: string;
  attributes: Map<string, string>;
  text: string;
  children: Element[];
  place: Place;
}

/** Throws a ConfigError at the first fault. The parser fetches nothing, and knows only XML's own five entities. */
export function parseXml(file: string, text: string): Element {
  // Loaded here, as few configurations need it.
  const { SaxesParser } = createRequire(import.meta.url)('saxes') as typeof Saxes;
  const parser = new SaxesParser();
  const open: Element[] = [];
  let root: Element | undefined;
  let count = 0;
  const giveUp = (cause: string, line = parser.line): never => {
    // At the end of the text, the parser is past the last line.
    throw new ConfigError([`${file}:${Math.min(line, text.trimEnd().split('\n').length)}: ${cause}`]);
  };
  const addText = (more: string): void => {
    const current = open.at(-1);
    if (current) current.text += more;
  };
  parser.on('error', ({ message }) => {
    const hint = /entity/.test(message) ? ' Write & as &amp;' : '';
    giveUp(`not valid XML: ${message.replace(/^\d+:\d+: /, '').replace(/\s+/g, ' ')}${hint}`);
  });
  parser.on('doctype', (doctype) => {
    if (doctype.includes('<!ENTITY')) giveUp('entities are not read; use <property> or <include>');
  });
  parser.on('opentagstart', ({ name: tag }) => {
    if (open.length >= MAX_DEPTH) giveUp(`elements are nested more than ${MAX_DEPTH} deep`);
    if (++count > MAX_ELEMENTS) giveUp(`there are more than ${MAX_ELEMENTS} elements`);
    // Where a line ends with the name, the parser is already on the next.
    const place = { file, line: parser.line - (parser.column === 0 ? 1 : 0), within: [] };
    const element = { tag, name: tag.toLowerCase(), attributes: new Map(), text: '', children: [], place };
    open.at(-1)?.children.push(element);
    open.push(element);
    root ??= element;
  });
  parser.on('attribute', ({ name, value }) => open.at(-1)?.attributes.set(name.toLowerCase(), value));
  parser.on('text', addText);
  parser.on('cdata', addText);
  parser.on('closetag', () => open.pop());
  // The text is decoded already, and people leave blank lines and comments above the declaration.
  parser.write(text.replace(/<\?xml\s[^<>]{0,200}\?>/i, (declaration) => declaration.replace(/[^\n]/g, ''))).close();
  return root ?? giveUp('there is no <configuration>', 1);
}
