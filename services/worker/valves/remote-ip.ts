import { defineValve, z, type Request } from '../../../shared/app/index.ts';
import { parseHost } from '../../../shared/http/host.ts';
import { addressList, warnOfSlowPatterns } from './address-list.ts';

const PRIVATE_RANGES =
  '10.0.0.0/8, 172.16.0.0/12, 192.168.0.0/16, 169.254.0.0/16, 100.64.0.0/10, 127.0.0.0/8, ::1, fe80::/10, fc00::/7';
const MAX_PORT = 65_535;

/** An empty name switches the header off. */
const headerName = z
  .string()
  .trim()
  .regex(/^[\w!#$%&'*+.^`|~-]*$/, 'must be the name of a header')
  .toLowerCase();
const port = z.int().min(1).max(MAX_PORT);

const options = z.object({
  internalProxies: addressList.prefault(PRIVATE_RANGES),
  trustedProxies: addressList.prefault(''),
  remoteIpHeader: headerName.default('x-forwarded-for'),
  proxiesHeader: headerName.default('x-forwarded-by'),
  protocolHeader: headerName.default('x-forwarded-proto'),
  protocolHeaderHttpsValue: z.string().trim().min(1).toLowerCase().default('https'),
  hostHeader: headerName.default(''),
  portHeader: headerName.default(''),
  httpServerPort: port.default(80),
  httpsServerPort: port.default(443),
  changeLocalName: z.boolean().default(false),
  changeLocalPort: z.boolean().default(false),
  requestAttributesEnabled: z.boolean().default(true),
});

type Options = z.output<typeof options>;

/** Takes the client's address, scheme, host and port from the headers of a proxy, if the peer is one that we trust. */
export const remoteIp = defineValve({
  name: 'remoteIp',
  options,
  create(settings, context) {
    const { internalProxies, trustedProxies } = settings;
    warnOfSlowPatterns({ internalProxies, trustedProxies }, context);
    if (settings.changeLocalName || settings.changeLocalPort) {
      context.warn('changeLocalName and changeLocalPort have no effect; read serverName and serverPort');
    }
    if (!settings.requestAttributesEnabled) {
      context.warn('requestAttributesEnabled has no effect; the access log has both the client and the peer');
    }
    return {
      invoke(request, _response, next) {
        const peer = request.remoteAddr;
        const isInternal = internalProxies.has(peer);
        if (isInternal || trustedProxies.has(peer)) {
          takeAddress(request, settings, isInternal ? [] : [peer]);
          takeProtocol(request, settings);
          takeHost(request, settings);
          request.explain?.(`the peer ${peer} is a proxy: ${describe(request)}`);
        } else {
          request.explain?.(`the peer ${peer} is not a known proxy, so forwarding headers do not count`);
        }
        return next();
      },
    };
  },
});

function describe({ remoteAddr, scheme, serverName, serverPort }: Request): string {
  return `the client is ${remoteAddr}, and asked for ${scheme}://${serverName}:${String(serverPort)}`;
}

/** Each proxy adds its own peer on the right, so the list can be believed from there up to the first stranger. */
function takeAddress(request: Request, settings: Options, proxies: string[]): void {
  const { headers } = request;
  const hops = itemsOf(headers[settings.remoteIpHeader]);
  if (hops.length === 0) return;
  for (let hop = hops.pop(); hop !== undefined; hop = hops.pop()) {
    request.remoteAddr = hop;
    if (settings.internalProxies.has(hop)) continue;
    if (!settings.trustedProxies.has(hop)) break;
    proxies.push(hop);
  }
  setList(headers, settings.remoteIpHeader, hops);
  setList(headers, settings.proxiesHeader, proxies.reverse());
}

function takeProtocol(request: Request, settings: Options): void {
  const value = request.headers[settings.protocolHeader];
  if (value === undefined) return;
  const protocols = itemsOf(value.toLowerCase());
  const secure = protocols.length > 0 && protocols.every((each) => each === settings.protocolHeaderHttpsValue);
  request.secure = secure;
  request.scheme = secure ? 'https' : 'http';
  request.serverPort =
    portOf(request.headers[settings.portHeader]) ?? (secure ? settings.httpsServerPort : settings.httpServerPort);
}

function takeHost(request: Request, { hostHeader }: Options): void {
  const value = request.headers[hostHeader];
  if (value === undefined) return;
  try {
    request.serverName = parseHost(value).name;
  } catch {
    request.explain?.(`${hostHeader} is malformed, and is ignored`);
  }
}

function portOf(text: string | undefined): number | undefined {
  const number = text !== undefined && /^\d+$/.test(text) ? Number(text) : 0;
  return number >= 1 && number <= MAX_PORT ? number : undefined;
}

function itemsOf(value: string | undefined): string[] {
  if (!value) return [];
  const items = value.includes(',') ? value.split(',') : [value];
  return items.map((item) => item.trim()).filter(Boolean);
}

function setList(headers: Request['headers'], name: string, items: string[]): void {
  if (name !== '' && items.length > 0) headers[name] = items.join(',');
  else if (name in headers) Reflect.deleteProperty(headers, name);
}
