import { redirect, type Answer, type Request } from '../../../../shared/app/index.ts';

const ATTRIBUTE = 'penstock.challenge';

/** What the auth valve leaves on a request for the valve that may refuse it. */
export interface Challenge {
  readonly loginPage: string | undefined;
  /** The WWW-Authenticate of a 403 for lack of a role. */
  readonly forbidden: string | undefined;
}

export function leaveChallenge(request: Request, challenge: Challenge): void {
  request.attributes.set(ATTRIBUTE, challenge);
}

export function challengeOf(request: Request): Challenge | undefined {
  return request.attributes.get(ATTRIBUTE) as Challenge | undefined;
}

/** A browser that is loading a page, as against a script, which wants a status. */
export function wantsPage(request: Request): boolean {
  return /\btext\/html\b/i.test(request.headers.accept ?? '');
}

export function toLoginPage(loginPage: string, query: Record<string, string>): Answer {
  return redirect(`${loginPage}?${new URLSearchParams(query).toString()}`, 303);
}
