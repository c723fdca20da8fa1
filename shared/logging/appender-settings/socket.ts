import { z } from 'zod';
import { nonEmpty, port, textKeys, type TextSettings } from './common.ts';

export const socketSettings = z.strictObject({
  type: z.literal('socket'),
  host: nonEmpty.default('localhost'),
  port,
  ...textKeys,
});

export type SocketSettings = z.output<typeof socketSettings>;

/** A socket writes JSON lines unless it is given another format. */
export function socketFormatOf(settings: SocketSettings): TextSettings {
  return { ...settings, dialect: settings.dialect ?? 'json', layout: settings.layout ?? 'json' };
}
