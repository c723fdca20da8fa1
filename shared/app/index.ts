export { z } from 'zod';

export type { UploadedFile } from '../http/form.ts';
export { HttpError, type HttpErrorOptions } from '../http/http-error.ts';
export type { Phases } from '../lifecycle/phases.ts';
export { getLogger, type Logger } from '../logging/logger.ts';
export { mdc, mdc as MDC, type Mdc } from '../logging/mdc.ts';
export type { Upstream } from '../protocol/request.ts';
export type { TraceContext } from '../telemetry/trace-context.ts';
export {
  defineActor,
  type ActorContext,
  type ActorDefinition,
  type ActorLookup,
  type ActorOptions,
  type ActorRef,
  type Duration,
  type ReminderOptions,
} from './actor.ts';
export { httpResponse, type Answer, type AnswerOptions } from './answer.ts';
export { defineApp, type App, type AppOptions, type RewriteMap } from './app.ts';
export {
  defineAppender,
  type Appender,
  type AppenderContext,
  type AppenderDefinition,
  type AppenderEvent,
} from './appender.ts';
export { endpoint, type Endpoint, type EndpointContext, type EndpointOptions } from './endpoint.ts';
export { eventStream, type ServerSentEvent } from './event-stream.ts';
export { hashPassword, verifyPassword } from './password.ts';
export { redirect } from './redirect.ts';
export type { Request, SentRequest, User } from './request.ts';
export type { Response } from './response.ts';
export type { Session } from './session.ts';
export { uploadedFile } from './uploaded-file.ts';
export { urlFor } from './url-for.ts';
export type { UserRecord, Users } from './users.ts';
export { defineValve, type Next, type Valve, type ValveContext, type ValveDefinition } from './valve.ts';
export { wrap } from './wrap.ts';
