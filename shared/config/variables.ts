export type Environment = Readonly<Record<string, string | undefined>>;

const MAX_NESTING = 16;
const HOW = 'write ${NAME} or ${NAME:-default}, or $${ for the characters themselves';

export interface Expansion {
  /** A variable that is not set stays as it was written. */
  text: string;
  unset: string[];
  /** Set where the text is malformed. */
  fault?: string;
}

interface Frame extends Expansion {
  /** The variable's value, which makes the default that this frame gathers needless. */
  value?: string | undefined;
  /** How many `{` are open in that default. */
  braces?: number;
}

/**
 * Replaces `${NAME}` and `${NAME:-default}`. As in a shell, the default also stands in for an empty value. Braces
 * within a default, as in `%d{HH:mm}`, are taken in pairs if they all pair up.
 */
export function expand(written: string, env: Environment, pairsBraces = true): Expansion {
  const malformed = (fault: string): Expansion => ({ text: written, unset: [], fault: `${fault}; ${HOW}` });
  const outer: Frame[] = [];
  let frame: Frame = { text: '', unset: [] };
  for (const [token, name, ending] of written.matchAll(/\$\$\{|\$\{(?:([A-Za-z_]\w*)(\}|:-))?|[^${}]+|[${}]/g)) {
    if (token === '${') return malformed('has a ${ without a variable in it');
    const value = name !== undefined && Object.hasOwn(env, name) ? env[name] : undefined;
    const { braces = 0 } = frame;
    if (pairsBraces && token === '{') frame.braces = braces + 1;
    if (token === '}' && braces > 0) frame.braces = braces - 1;
    const around = token === '}' && braces === 0 ? outer.pop() : undefined;
    if (around) {
      around.text += frame.value || frame.text;
      if (!frame.value) around.unset.push(...new Set(frame.unset));
      frame = around;
    } else if (ending === ':-') {
      if (outer.push(frame) > MAX_NESTING) return malformed(`has defaults nested more than ${MAX_NESTING} deep`);
      frame = { text: '', unset: [], value };
    } else if (name !== undefined) {
      frame.text += value ?? token;
      if (value === undefined) frame.unset.push(name);
    } else {
      frame.text += token === '$${' ? '${' : token;
    }
  }
  if (outer.length === 0) return frame;
  return pairsBraces ? expand(written, env, false) : malformed('has a ${ that is not closed');
}
