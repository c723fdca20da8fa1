/** A string always becomes a text node: nothing in the console parses markup. */
export type Child = Node | string | false | null | undefined;

type Attributes = Record<string, string | number>;

export function html<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag: keyof SVGElementTagNameMap, attributes: Attributes, ...children: Child[]): SVGElement {
  return fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

/** Replaces the children. Elements with the same `data-key` as before keep the focus, and stay open. */
export function redraw(parent: Element, children: Child[]): void {
  const keyed = (selector = ''): HTMLElement[] => [...parent.querySelectorAll<HTMLElement>(`${selector}[data-key]`)];
  const focused = keyed(':focus')[0]?.dataset.key;
  const open = new Set(keyed('[open] > ').map(({ dataset }) => dataset.key));
  parent.replaceChildren(...present(children));
  for (const element of keyed()) {
    if (open.has(element.dataset.key)) element.parentElement?.toggleAttribute('open', true);
    if (element.dataset.key === focused) element.focus({ preventScroll: true });
  }
}

function fill<Made extends Element>(element: Made, attributes: Attributes, children: Child[]): Made {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...present(children));
  return element;
}

function present(children: Child[]): (Node | string)[] {
  return children.filter((child) => typeof child === 'string' || child instanceof Node);
}
