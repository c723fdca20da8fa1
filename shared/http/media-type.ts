/** A header such as Content-Type or Content-Disposition. */
export interface ParameterisedValue {
  /** What stands before the first semicolon, in lower case. */
  readonly value: string;
  /** By lower-case name, without quotes. The first of a repeated name counts. */
  readonly parameters: ReadonlyMap<string, string>;
}

export function parseParameterised(header: string): ParameterisedValue {
  const [value = '', ...pieces] = splitOutsideQuotes(header);
  const parameters = new Map<string, string>();
  for (const piece of pieces) {
    const equals = piece.indexOf('=');
    const name = piece.slice(0, Math.max(equals, 0)).trim().toLowerCase();
    if (name !== '' && !parameters.has(name)) parameters.set(name, unquote(piece.slice(equals + 1).trim()));
  }
  return { value: value.trim().toLowerCase(), parameters };
}

function splitOutsideQuotes(header: string): string[] {
  const pieces: string[] = [];
  let start = 0;
  let quoted = false;
  for (let at = 0; at < header.length; at++) {
    const character = header[at];
    if (character === '"') quoted = !quoted;
    else if (character === '\\' && quoted) at++;
    else if (character === ';' && !quoted) {
      pieces.push(header.slice(start, at));
      start = at + 1;
    }
  }
  pieces.push(header.slice(start));
  return pieces;
}

// Browsers do not escape the backslashes of a file name, so one that escapes nothing stays.
function unquote(text: string): string {
  if (text.length < 2 || !text.startsWith('"') || !text.endsWith('"')) return text;
  return text.slice(1, -1).replace(/\\(["\\])/g, '$1');
}
