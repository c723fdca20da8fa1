/** From the least severe up. A level's position is its number on the wire. */
export const LEVELS = ['TRACE', 'DEBUG', 'INFO', 'WARN', 'ERROR'] as const;
export const THRESHOLDS = [...LEVELS, 'OFF'] as const;

export type Level = (typeof LEVELS)[number];
/** The least severe level that a logger lets through. */
export type Threshold = (typeof THRESHOLDS)[number];
