import { defineValve, HttpError, z } from '../../../shared/app/index.ts';
import { addressList, warnOfSlowPatterns } from './address-list.ts';
import { withoutPort } from './without-port.ts';

/** Lets requests through, or not, by the client's address. `deny` outranks `allow`. */
export const remoteAddr = defineValve({
  name: 'remoteAddr',
  options: z.object({
    allow: addressList.prefault(''),
    deny: addressList.prefault(''),
    denyStatus: z.int().min(400).max(599).default(403),
    addConnectorPort: z.boolean().default(false),
    usePeerAddress: z.boolean().default(false),
  }),
  create({ allow, deny, denyStatus, addConnectorPort, usePeerAddress }, context) {
    warnOfSlowPatterns({ allow, deny }, context);
    if (allow.isEmpty && deny.isEmpty) context.warn('it has neither allow nor deny, so it refuses every request');

    function objectionTo(address: string, suffix: string): string | undefined {
      const bare = withoutPort(address);
      if (deny.inRange(bare) || deny.matches(address, suffix)) return 'is in deny';
      const passes = allow.isEmpty ? !deny.isEmpty : allow.inRange(bare) || allow.matches(address, suffix);
      return passes ? undefined : 'is not in allow';
    }

    return {
      invoke(request, _response, next) {
        const address = usePeerAddress ? request.sent.remoteAddr : request.remoteAddr;
        const suffix = addConnectorPort ? `;${String(request.sent.localPort)}` : '';
        const objection = objectionTo(address, suffix);
        request.explain?.(`${address}${suffix} ${objection ?? 'is allowed'}`);
        if (objection) throw new HttpError(denyStatus);
        return next();
      },
    };
  },
});
