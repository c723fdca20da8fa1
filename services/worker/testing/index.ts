export type { LogEvent } from '../../../shared/logging/events.ts';
export { startApp, type TestApp, type TestSettings } from './test-app.ts';
export type { TestRequestOptions } from './test-request.ts';
export type { TestResponse } from './test-response.ts';
