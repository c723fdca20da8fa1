import { isIP, isIPv4, isIPv6 } from 'node:net';
import ipaddr from 'ipaddr.js';
import { z, type ValveContext } from '../../../shared/app/index.ts';
import { messageOf } from '../../../shared/errors.ts';
import { compileRegex, slowPatternWarning, type Regex } from '../../../shared/regex/index.ts';

type Address = ipaddr.IPv4 | ipaddr.IPv6;
type Range = [network: Address, bits: number];

const MAPPED_PREFIX_BITS = 96;
const DOT = 0x2e;
const ZERO = 0x30;
/** A slash, or nothing but what an address is made of. */
const MEANT_AS_ADDRESS = /\/|^[\d.]+$|^[\da-f]*:[\da-f]*:[\da-f:]*(?:\d+\.\d+\.\d+\.\d+)?$/i;

/** Addresses, CIDR ranges and regular expressions. */
export class AddressList {
  readonly patterns: Regex[] = [];
  private readonly ranges: Range[] = [];
  /** The IPv4 ranges once more, in the form that is quick to test. */
  private readonly ipv4: { network: number; mask: number }[] = [];

  /** Takes a pattern, or addresses and ranges between commas. Throws if it is neither. */
  add(entry: string): void {
    const pieces = entry.split(/[\s,]+/).filter(Boolean);
    if (pieces.length === 0) return;
    if (entry.includes('/') || pieces.every((piece) => MEANT_AS_ADDRESS.test(piece))) {
      for (const piece of pieces) this.addRange(parseRange(piece));
    } else if (entry.replace(/\{[^}]*\}|\[[^\]]*\]/g, '').includes(',')) {
      throw new Error(`no address has a comma, so "${entry}" cannot match; join patterns with |, or give a list`);
    } else {
      this.patterns.push(compileRegex(entry.trim()));
    }
  }

  get isEmpty(): boolean {
    return this.ranges.length + this.patterns.length === 0;
  }

  has(address: string): boolean {
    return this.inRange(address) || this.matches(address);
  }

  inRange(address: string): boolean {
    if (this.ranges.length === 0) return false;
    // Parsing with ipaddr.js would cost more than all the rest of a valve.
    if (isIPv4(address)) {
      const bits = bitsOf(address);
      return this.ipv4.some(({ network, mask }) => (bits & mask) === network);
    }
    const parsed = parseIPv6(address);
    return this.ranges.some((range) => range[0].kind() === parsed?.kind() && parsed.match(range));
  }

  /** A pattern may spell IPv6 as Java does, `0:0:0:0:0:0:0:1`, or as Node does, `::1`. */
  matches(address: string, suffix = ''): boolean {
    if (this.patterns.length === 0) return false;
    if (this.matchesText(address + suffix)) return true;
    const parsed = parseIPv6(address);
    if (!parsed) return false;
    return this.matchesText(parsed.toString() + suffix) || this.matchesText(parsed.toNormalizedString() + suffix);
  }

  private matchesText(text: string): boolean {
    return this.patterns.some((pattern) => pattern.matches(text));
  }

  private addRange(range: Range): void {
    this.ranges.push(range);
    const [network, bits] = range;
    if (network.kind() !== 'ipv4') return;
    const mask = bits === 0 ? 0 : -1 << (32 - bits);
    this.ipv4.push({ network: bitsOf(network.toString()) & mask, mask });
  }
}

/** An option that holds one entry of an `AddressList`, or a list of them. */
export const addressList = z
  .union([z.string(), z.array(z.string())], 'must be a pattern, addresses and CIDR ranges, or a list of them')
  .transform((entries, context) => {
    const list = new AddressList();
    for (const entry of [entries].flat()) {
      try {
        list.add(entry);
      } catch (error) {
        context.issues.push({ code: 'custom', input: entry, message: messageOf(error) });
      }
    }
    return list;
  });

/** `lists` goes by the name of the option. */
export function warnOfSlowPatterns(lists: Record<string, AddressList>, { warn, locate }: ValveContext): void {
  for (const [option, { patterns }] of Object.entries(lists)) {
    for (const pattern of patterns) if (!pattern.linear) warn(`${locate(option)}: ${slowPatternWarning(pattern)}`);
  }
}

function parseRange(text: string): Range {
  const [, address = '', length] = /^([^/%]*)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  // ipaddr.js alone would take 010.1 for an address.
  const network = isIPv4(address) ? ipaddr.parse(address) : parseIPv6(address);
  const width = isIP(address) === 4 ? 32 : 128;
  const skipped = width === 128 && network?.kind() === 'ipv4' ? MAPPED_PREFIX_BITS : 0;
  const bits = Number(length ?? width);
  if (!network || bits > width || bits < skipped) {
    throw new Error(`"${text}" is neither an address nor a CIDR range such as 10.0.0.0/8 or fd00::/8`);
  }
  return [network, bits - skipped];
}

/** Drops a zone. An IPv4 address that is written as IPv6 comes back as IPv4. */
function parseIPv6(text: string): Address | undefined {
  return text.includes(':') && isIPv6(text) ? ipaddr.process(text.replace(/%.*/, '')) : undefined;
}

function bitsOf(ipv4: string): number {
  let bits = 0;
  let octet = 0;
  for (let at = 0; at < ipv4.length; at++) {
    const code = ipv4.charCodeAt(at);
    if (code === DOT) bits = (bits | octet) << 8;
    octet = code === DOT ? 0 : octet * 10 + code - ZERO;
  }
  return bits | octet;
}
