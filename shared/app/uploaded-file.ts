import { z } from 'zod';
import type { UploadedFile } from '../http/form.ts';

/**
 * The schema of a file of a multipart form.
 *
 * @example
 * params: z.object({ title: z.string(), photos: z.array(uploadedFile()) })
 */
export function uploadedFile(): z.ZodType<UploadedFile, UploadedFile> {
  return z
    .custom<UploadedFile>(
      (value) => typeof value === 'object' && value !== null && 'content' in value && Buffer.isBuffer(value.content),
      'Invalid input: expected a file',
    )
    .meta({ type: 'string', format: 'binary', contentMediaType: 'application/octet-stream' });
}
