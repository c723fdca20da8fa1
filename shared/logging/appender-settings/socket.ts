import { z } from 'zod';
import { nonEmpty, port, textKeys } from './common.ts';

export const socketSettings = z.strictObject({
  type: z.literal('socket'),
  host: nonEmpty.default('localhost'),
  port,
  ...textKeys,
});

export type SocketSettings = z.output<typeof socketSettings>;
