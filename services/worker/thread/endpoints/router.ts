import { parseUrlTemplate } from '../../../../shared/app/url-template.ts';

export interface Match<Target> {
  readonly target: Target;
  /** The names and values of the path's parameters, in their order. */
  readonly names: readonly string[];
  readonly values: readonly string[];
}

type Methods<Target> = Map<string, Match<Target>>;

class Node<Target> {
  readonly literals = new Map<string, Node<Target>>();
  parameter: Node<Target> | undefined;
  /** The routes that end here, and those that take whatever follows. */
  readonly exact: Methods<Target> = new Map();
  readonly rest: Methods<Target> = new Map();
}

/**
 * Finds the route of a decoded path. From left to right a literal segment outranks a parameter, and that a prefix;
 * a route that lacks the method gives way to a less specific one that has it.
 */
export class Router<Target> {
  readonly #root = new Node<Target>();
  /** The routes without parameters, by their whole path. */
  readonly #plain = new Map<string, Methods<Target>>();

  /** Adds a route, unless an earlier one serves the same requests: then it gives that one's target. */
  add(method: string, url: string, target: Target): Target | undefined {
    const segments = parseUrlTemplate(url);
    const names: string[] = [];
    let node = this.#root;
    for (const segment of segments) {
      if (segment.kind === 'literal') {
        const child = node.literals.get(segment.text) ?? new Node<Target>();
        node.literals.set(segment.text, child);
        node = child;
        continue;
      }
      if (segment.name !== null) names.push(segment.name);
      if (segment.kind === 'parameter') node = node.parameter ??= new Node();
    }
    const methods = segments.at(-1)?.kind === 'rest' ? node.rest : node.exact;
    const earlier = methods.get(method);
    if (earlier) return earlier.target;
    methods.set(method, { target, names, values: [] });
    if (segments.every(({ kind }) => kind === 'literal')) this.#plain.set(url, methods);
    return undefined;
  }

  find(method: string, path: string): Match<Target> | undefined {
    const plain = this.#plain.get(path)?.get(method);
    if (plain) return plain;
    const values: string[] = [];
    const route = this.#search(this.#root, path, 1, values, (methods) => choose(methods, method));
    return route && { target: route.target, names: route.names, values };
  }

  /** The methods of all the routes that match `path`. */
  methodsAt(path: string): Set<string> {
    const found = new Set<string>();
    this.#search(this.#root, path, 1, [], (methods) => {
      for (const method of methods.keys()) found.add(method);
      return undefined;
    });
    return found;
  }

  /** `start` is where the next segment begins, which is past the path's end when there is none. */
  #search(
    node: Node<Target>,
    path: string,
    start: number,
    values: string[],
    pick: (methods: Methods<Target>) => Match<Target> | undefined,
  ): Match<Target> | undefined {
    let route: Match<Target> | undefined;
    if (start > path.length) {
      route = pick(node.exact);
    } else {
      const slash = path.indexOf('/', start);
      const end = slash < 0 ? path.length : slash;
      const segment = path.slice(start, end);
      const literal = node.literals.get(segment);
      if (literal) route = this.#search(literal, path, end + 1, values, pick);
      if (!route && node.parameter && segment !== '') {
        values.push(segment);
        route = this.#search(node.parameter, path, end + 1, values, pick);
        if (!route) values.pop();
      }
    }
    if (route) return route;
    route = pick(node.rest);
    if (route) values.push(path.slice(start));
    return route;
  }
}

function choose<Target>(methods: Methods<Target>, method: string): Match<Target> | undefined {
  return methods.get(method) ?? (method === 'HEAD' ? methods.get('GET') : undefined) ?? methods.get('*');
}
