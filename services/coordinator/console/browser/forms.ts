import { html } from './dom.ts';

export const LEVELS = ['TRACE', 'DEBUG', 'INFO', 'WARN', 'ERROR'];

export function field(label: string, attributes: Record<string, string>): HTMLElement {
  return html('label', {}, label, html('input', { autocomplete: 'off', spellcheck: 'false', ...attributes }));
}

/** The empty option reads "any". */
export function choice(label: string, name: string, options: string[], chosen = ''): HTMLElement {
  const select = html('select', { name }, ...options.map((value) => html('option', { value }, value || 'any')));
  select.value = chosen;
  return html('label', {}, label, select);
}

/** `submit` gets the fields that were filled in. */
export function form(
  action: string,
  fields: HTMLElement[],
  submit: (values: Record<string, string>) => void,
): HTMLElement {
  const element = html('form', {}, ...fields, html('button', { type: 'submit' }, action));
  element.addEventListener('submit', (event) => {
    event.preventDefault();
    const filled = [...new FormData(element)].filter((entry): entry is [string, string] => entry[1] !== '');
    submit(Object.fromEntries(filled));
  });
  return element;
}

/** `label` says what it acts on, where the text alone does not. */
export function button(text: string, label: string, press: () => void): HTMLElement {
  const element = html('button', { type: 'button', 'aria-label': label, 'data-key': label }, text);
  element.addEventListener('click', press);
  return element;
}
