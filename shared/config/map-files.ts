const MAP_FILE = /^[ \t]*RewriteMap[ \t]+\S+[ \t]+(?:"(?:txt|rnd):([^"\r\n]+)"|(?:txt|rnd):(?:"([^"\r\n]+)"|(\S+)))/gim;

/** The files that rewrite rules name. Whoever makes the snapshot runs no valve, and must read them all the same. */
export function mapFilesIn(rules: string): string[] {
  return [...rules.matchAll(MAP_FILE)].map(([, quoted, quotedName, bare]) =>
    (quoted ?? quotedName ?? bare ?? '').trim(),
  );
}
