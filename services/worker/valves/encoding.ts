import { defineValve, z } from '../../../shared/app/index.ts';
import { decoderFor } from '../../../shared/http/charset.ts';

function isKnown(charset: string): boolean {
  try {
    decoderFor(charset);
    return true;
  } catch {
    return false;
  }
}

const charsetName = z
  .string()
  .trim()
  .toLowerCase()
  .refine(isKnown, 'must be a character set such as UTF-8, ISO-8859-1, windows-1252 or Shift_JIS');

/** Sets the character set of forms that name none. */
export const encoding = defineValve({
  name: 'encoding',
  options: z.preprocess(
    (given) => (typeof given === 'string' ? { charset: given } : given),
    z.strictObject({ charset: charsetName.default('utf-8') }),
  ),
  create: ({ charset }) => ({
    invoke(request, _response, next) {
      request.defaultCharset = charset;
      request.explain?.(`a form that names no character set is read as ${charset}`);
      return next();
    },
  }),
});
