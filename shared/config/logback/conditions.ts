// The conditions of <if> and <springProfile>. They are parsed, never run.
import { LogbackError } from './properties.ts';

const MAX_TOKENS = 500;
const HOW = 'a condition may use isDefined, isNull, and property("x") with equals, contains and the like, !, && and ||';

const TESTS = new Map<string, (text: string, other: string) => boolean>([
  ['.equals', (text, other) => text === other],
  ['.equalsIgnoreCase', (text, other) => text.toLowerCase() === other.toLowerCase()],
  ['.contains', (text, other) => text.includes(other)],
  ['.startsWith', (text, other) => text.startsWith(other)],
  ['.endsWith', (text, other) => text.endsWith(other)],
]);

const CHANGES = new Map<string, (text: string) => string>([
  ['.trim', (text) => text.trim()],
  ['.toLowerCase', (text) => text.toLowerCase()],
  ['.toUpperCase', (text) => text.toUpperCase()],
]);

/** Not, and, or and brackets, around operands that the caller reads. */
class Logic {
  readonly #tokens: string[];
  readonly #fault: string;
  readonly #operand: (logic: Logic) => boolean;

  constructor(tokens: string[] | null, fault: string, operand: (logic: Logic) => boolean) {
    this.#tokens = tokens ?? [];
    this.#fault = fault;
    this.#operand = operand;
  }

  evaluate(): boolean {
    if (this.#tokens.length > MAX_TOKENS) this.fail();
    const result = this.#any();
    return this.#tokens.length > 0 ? this.fail() : result;
  }

  peek(): string {
    return this.#tokens[0] ?? '';
  }

  next(): string {
    return this.#tokens.shift() ?? this.fail();
  }

  take(...choices: string[]): boolean {
    return choices.includes(this.peek()) && Boolean(this.next());
  }

  bracketed<Value>(read: () => Value): Value {
    if (!this.take('(')) this.fail();
    const value = read();
    return this.take(')') ? value : this.fail();
  }

  fail(): never {
    throw new LogbackError(this.#fault);
  }

  #any(): boolean {
    let result = this.#all();
    while (this.take('||', '|', ',')) result = this.#all() || result;
    return result;
  }

  #all(): boolean {
    let result = this.#one();
    while (this.take('&&', '&')) result = this.#one() && result;
    return result;
  }

  #one(): boolean {
    if (this.take('!')) return !this.#one();
    return this.peek() === '(' ? this.bracketed(() => this.#any()) : this.#operand(this);
  }
}

/** `dev, test` or `prod & !eu` */
export function matchesProfiles(expression: string, isActive: (name: string) => boolean): boolean {
  const fault = 'springProfile needs a name such as "prod", "dev | test" or "!prod"';
  return new Logic(expression.match(/[^\s!&|(),]+|&&|\|\||\S/g), fault, (logic) => {
    const name = logic.next();
    return /^[&|),]/.test(name) ? logic.fail() : isActive(name);
  }).evaluate();
}

type LookUp = (name: string) => string | undefined;

/** `isDefined("a") && property("b").contains("c")` */
export function holds(condition: string, lookUp: LookUp): boolean {
  const tokens = condition.match(/"(?:\\.|[^"\\])*"|\.?\w+|&&|\|\||\S/g);
  return new Logic(tokens, `Java code is not run: ${HOW}`, (logic) => readTest(logic, lookUp)).evaluate();
}

function readTest(logic: Logic, lookUp: LookUp): boolean {
  if (logic.take('true')) return true;
  if (logic.take('false')) return false;
  if (logic.take('isDefined')) return lookUp(logic.bracketed(() => readLiteral(logic))) !== undefined;
  if (logic.take('isNull')) return lookUp(logic.bracketed(() => readLiteral(logic))) === undefined;
  const text = readText(logic, lookUp);
  if (logic.take('.isEmpty')) return logic.bracketed(() => text === '');
  const test = TESTS.get(logic.next()) ?? logic.fail();
  return logic.bracketed(() => test(text, readText(logic, lookUp)));
}

function readText(logic: Logic, lookUp: LookUp): string {
  const isProperty = logic.take('property', 'p');
  let text = isProperty ? (lookUp(logic.bracketed(() => readLiteral(logic))) ?? '') : readLiteral(logic);
  for (let change = CHANGES.get(logic.peek()); change; change = CHANGES.get(logic.peek())) {
    logic.next();
    text = logic.bracketed(() => change(text));
  }
  return text;
}

function readLiteral(logic: Logic): string {
  return /^"(.*)"$/s.exec(logic.next())?.[1]?.replace(/\\(.)/g, '$1') ?? logic.fail();
}
