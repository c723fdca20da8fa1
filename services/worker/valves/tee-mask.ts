// A captured body may be cut anywhere, or malformed, so these scan it rather than parse it.
import { unescape } from 'node:querystring';
import { MASK } from '../../../shared/logging/secrets.ts';

export type IsSecret = (name: string) => boolean;

/** Replaces the values of secret fields. Clients mislabel bodies, so the text has a say beside `contentType`. */
export function maskBody(text: string, contentType: string, isSecret: IsSecret): string {
  const boundary = /^multipart\/.*?boundary="?([^";\s][^";]*)/i.exec(contentType)?.[1];
  if (boundary) return maskParts(text, `--${boundary.trim()}`, isSecret);
  const isForm = /urlencoded/i.test(contentType);
  if (/^\s*</.test(text) && !isForm) return maskXml(text, isSecret);
  // JSON may also stand within other text, as in server-sent events.
  const masked = text.includes('"') ? maskJson(text, isSecret) : text;
  return /^\s*[{[]/.test(text) && !isForm ? masked : maskForm(masked, isSecret);
}

function maskForm(text: string, isSecret: IsSecret): string {
  return text.replace(/[^&]+/g, (pair) => {
    const equals = pair.indexOf('=');
    const name = pair.slice(0, Math.max(equals, 0));
    return isSecret(unescape(name.replaceAll('+', ' '))) ? `${name}=${MASK}` : pair;
  });
}

const JSON_TOKEN = /"(?:[^"\\]|\\.?)*"?|[{}[\],:]|\s+|[^"{}[\],:\s]+/gs;

function maskJson(text: string, isSecret: IsSecret): string {
  let previous = '';
  let hiding = false;
  let depth = 0;
  return text.replace(JSON_TOKEN, (token) => {
    const blank = token.trim() === '';
    if (!hiding) {
      hiding = token === ':' && previous.startsWith('"') && isSecret(keyOf(previous));
      if (!blank) previous = token;
      return token;
    }
    if (blank) return depth > 0 ? '' : token;
    const first = depth === 0;
    if (token === '{' || token === '[') depth++;
    else if (depth > 0 && (token === '}' || token === ']')) depth--;
    hiding = depth > 0;
    return first ? `"${MASK}"` : '';
  });
}

function keyOf(token: string): string {
  return token.slice(1, -1).replace(/\\u([\da-f]{4})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
}

function maskParts(text: string, delimiter: string, isSecret: IsSecret): string {
  const parts = text.split(delimiter).map((part) => {
    const gap = /\r?\n\r?\n/.exec(part);
    if (!gap) return part;
    const head = part.slice(0, gap.index + gap[0].length);
    const body = part.slice(head.length);
    if (isSecret(/\bname="?([^";\r\n]*)/i.exec(head)?.[1] ?? '')) return `${head}${MASK}\r\n`;
    if (/\bfilename\*?=/i.test(head) || body.includes('\0')) return `${head}[file]\r\n`;
    return head + maskJson(body, isSecret);
  });
  return parts.join(delimiter);
}

function maskXml(text: string, isSecret: IsSecret): string {
  const attribute = /(\s([\w:.-]+)\s*=\s*)(?:"[^"]*"?|'[^']*'?)/g;
  const source = text.replace(attribute, (all, start: string, name: string) =>
    isSecret(name) ? `${start}"${MASK}"` : all,
  );
  let masked = '';
  let copied = 0;
  for (const { 0: tag, 1: name = '', index } of source.matchAll(/<([\w:.-]+)(?:\s[^<>]*)?>/g)) {
    if (index < copied || tag.endsWith('/>') || !isSecret(name)) continue;
    masked += source.slice(copied, index) + tag + MASK;
    const end = source.indexOf(`</${name}`, index);
    copied = end < 0 ? source.length : end;
  }
  return masked + source.slice(copied);
}
