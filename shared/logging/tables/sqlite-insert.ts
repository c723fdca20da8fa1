import { quoteWith, type Target, type Value } from './dialect.ts';

/**
 * Binding a value costs more than storing it. So a column that is null in all rows is left out, one that is the same
 * in all is bound once, and one that repeats another column is not bound at all.
 */
export class InsertPlan {
  /** Plans with the same shape have the same statements. */
  readonly shape: string;
  readonly #target: Target;
  /** For each column: nothing, `?` for a constant, or the column of the VALUES that holds it. */
  readonly #sources: string[];
  readonly #constants: Value[] = [];
  readonly #varying: number[] = [];

  constructor(target: Target, rows: readonly Value[][]) {
    this.#target = target;
    this.#sources = target.columns.map((_, column) => this.#place(column, rows));
    this.shape = `${target.table} ${this.#sources.join()}`;
  }

  sql(rowCount: number): string {
    const columns = this.#target.columns.filter((_, at) => this.#sources[at]).map((name) => quoteWith('"', name));
    const row = `(${this.#varying.map(() => '?').join() || 'NULL'})`;
    return `INSERT INTO ${quoteWith('"', this.#target.table)} (${columns.join()})
      SELECT ${this.#sources.filter(Boolean).join()} FROM (VALUES ${Array<string>(rowCount).fill(row).join()})`;
  }

  parameters(rows: readonly Value[][]): Value[] {
    const values = this.#constants.slice();
    for (const row of rows) for (const column of this.#varying) values.push(row[column] ?? null);
    return values;
  }

  #place(column: number, rows: readonly Value[][]): string {
    const first = rows[0]?.[column] ?? null;
    if (rows.every((row) => row[column] === first)) {
      if (first === null) return '';
      this.#constants.push(first);
      return '?';
    }
    const twin = this.#varying.findIndex((other) => rows.every((row) => row[other] === row[column]));
    return `column${twin < 0 ? this.#varying.push(column) : twin + 1}`;
  }
}
