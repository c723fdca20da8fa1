import { HttpError } from './http-error.ts';

export interface UploadedFile {
  /** The file name as the client gave it: never use it as a path. */
  readonly name: string;
  readonly mime: string;
  readonly content: Buffer;
}

/** What a query or a body holds, by name and in order. */
export class Form {
  readonly fields = new Map<string, string[]>();
  readonly files = new Map<string, UploadedFile[]>();
  /** How many values and files there are in all. */
  size = 0;

  addField(name: string, value: string): void {
    this.#add(this.fields, name, value);
  }

  addFile(name: string, file: UploadedFile): void {
    this.#add(this.files, name, file);
  }

  #add<Value>(map: Map<string, Value[]>, name: string, value: Value): void {
    const values = map.get(name);
    if (values) values.push(value);
    else map.set(name, [value]);
    this.size++;
  }
}

/** Reads a body while it arrives, so that a limit ends the reading as well as the parsing. */
export interface FormParser {
  readonly form: Form;
  /** `bytes` is all of the body so far; the parser goes on from where it stopped. Throws an HttpError. */
  advance(bytes: Buffer, ended: boolean): void;
}

/** A limit as the configuration gives it, where -1 is none, as a number to compare with. */
export function ceiling(limit: number): number {
  return limit < 0 ? Infinity : limit;
}

export function bodyTooLarge(maxBodySize: number): HttpError {
  return new HttpError(413, `The request body is larger than ${maxBodySize} bytes.`);
}
