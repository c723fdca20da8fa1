import { hostname } from 'node:os';
import test from 'ava';
import { hasChromium, launchChromium } from '../support/browser.js';
import { shareCluster } from '../support/cluster.js';
import { until } from '../support/wait.js';

const TOKEN = 'a-token-for-the-test';
const HOSTILE = `<img src=x onerror="document.title='taken'"></code><script>document.title='taken'</script>&amp;`;

const canBrowse = hasChromium || process.env.CI === 'true';
const inBrowser = canBrowse ? test.serial : test.serial.skip;
if (!canBrowse) console.warn('skipping the tests of the console in a browser: chromium is not on PATH');

shareCluster(test, {
  app: new URL('app.js', import.meta.url),
  config: { valves: ['doorman'], pools: { default: { threads: 1 } }, actors: { threads: 1 } },
  args: ['--workers', '1'],
  env: { PENSTOCK_ADMIN_TOKEN: TOKEN },
});

let browser;
let page;
const complaints = [];

test.before(async () => {
  if (!canBrowse) return;
  browser = await launchChromium();
  page = await browser.newPage();
  page.setDefaultTimeout(60_000);
  page.on('pageerror', (error) => complaints.push(error.message));
  page.on(
    'console',
    (message) => /Content.Security.Policy|Trusted/i.test(message.text()) && complaints.push(message.text()),
  );
});
test.after.always(() => browser?.close());

const api = ({ admin }, method, path) =>
  fetch(`${admin}/api/${path}`, { method, headers: { Authorization: `Bearer ${TOKEN}` } });
const region = (name) => page.getByRole('region', { name, exact: true });
const open = (name) => page.getByRole('navigation').getByRole('link', { name }).press('Enter');

/** Waits until both a pool's thread and an actors' thread have DEBUG as `enabled`. */
function whenChatty(cluster, enabled) {
  return until(async () => {
    const answer = await cluster.json('/chatty');
    return answer.levels?.every((each) => each === enabled) && answer;
  });
}

test.serial('the files need no token and carry a strict policy, and all data and orders need one', async (t) => {
  const { admin } = t.context.cluster;
  for (const path of ['/', '/console/main.js', '/console/views/logs.js', '/console/console.css']) {
    const response = await fetch(admin + path);
    t.is(response.status, 200, path);
    t.regex(response.headers.get('content-security-policy'), /^default-src 'none'; script-src 'self';/);
  }
  for (const path of ['/console/files.js', '/console/..%2Ffiles.js']) t.is((await fetch(admin + path)).status, 404);
  for (const route of ['GET pipeline', 'GET loggers', 'PUT loggers', 'POST drain', 'GET traces', 'GET series']) {
    const [method, path] = route.split(' ');
    t.is((await fetch(`${admin}/api/${path}`, { method })).status, 401, route);
  }
});

test.serial('a wrong order is refused with its cause', async (t) => {
  for (const [method, path, status, detail] of [
    ['PUT', 'loggers?name=a&level=loud', 400, /level must be one of TRACE/],
    ['PUT', 'loggers?level=debug', 400, /name must be/],
    ['PUT', 'loggers?name=a%0Ab&level=debug', 400, /name must be/],
    ['POST', 'drain', 400, /worker must be/],
    ['POST', 'drain?worker=*', 404, /no such worker/],
  ]) {
    const response = await api(t.context.cluster, method, path);
    t.is(response.status, status, path);
    t.regex((await response.json()).detail, detail);
  }
});

inBrowser('the page asks for the token, and takes only the right one', async (t) => {
  await page.goto(t.context.cluster.admin);
  for (const [token, outcome] of [
    ['wrong', 'That token was refused.'],
    [TOKEN, 'Phase RUN'],
  ]) {
    await page.locator('input[name=token]:focus').waitFor();
    await page.keyboard.type(`${token}\n`);
    await page.getByText(outcome).waitFor();
  }
  await region('Cluster').waitFor();
  t.regex(await region('Cluster').innerText(), /coordinator, leading[^]*ingress[^]*log-sink[^]*worker/);
  t.true((await region('Cluster').innerText()).includes(` on ${hostname()}`));
});

inBrowser('a log row leads to the waterfall of its trace', async (t) => {
  await t.context.cluster.fetch('/count/a');
  await open('Logs');
  await page.locator('tr', { hasText: '/count/a' }).getByRole('link', { name: 'Trace' }).press('Enter');
  await region('Waterfall').locator('summary', { hasText: 'doorman' }).waitFor();
  t.regex(await region('Waterfall').locator('summary').first().innerText(), /^GET \/count/);
  await open('Traces');
  await page.getByRole('link', { name: 'GET /count' }).waitFor();
});

inBrowser('charts, component trees, the pipeline and actors show the cluster', async (t) => {
  await open('Overview');
  await region('Latency')
    .getByText(/\d m?s p95/)
    .waitFor();
  await open('Members');
  await page.getByText('pool default').waitFor();
  await open('Application');
  await region('Actors').getByRole('row', { name: 'counter 1' }).waitFor();
  t.deepEqual(await region('Pipeline').getByRole('listitem').allInnerTexts(), ['ingress', 'doorman', 'endpoint']);
  t.regex(await region('Routes').innerText(), /GET\s+\/count\/\{key\}/);
});

inBrowser('hostile text in the logs is found, and stays text', async (t) => {
  const { cluster } = t.context;
  await cluster.fetch(`/say?${new URLSearchParams({ text: HOSTILE })}`);
  await until(async () => (await (await api(cluster, 'GET', 'logs?level=error')).json()).events.length > 0);
  await open('Logs');
  await page.getByLabel('Text').fill(HOSTILE);
  await page.keyboard.press('Enter');
  await page.reload();
  await region('Events').locator('summary').press('Enter');
  t.is(await page.getByLabel('Text').inputValue(), HOSTILE);
  t.is(await region('Events').locator('summary').innerText(), HOSTILE);
  t.true((await region('Events').locator('dl').innerText()).includes(`Error: ${HOSTILE}`));
  t.is(await page.locator('main img, main script').count(), 0);
  t.is(await page.title(), 'Logs · Penstock');
  await page.getByLabel('Since').fill('whenever');
  await page.keyboard.press('Enter');
  await page.getByRole('alert').getByText('must be an age').waitFor();
});

inBrowser('a level reaches every thread, those of a reload and of the successor of a drained worker too', async (t) => {
  const { cluster } = t.context;
  const { threadId } = await whenChatty(cluster, false);
  await open('Loggers');
  await page.getByRole('textbox', { name: 'Logger' }).fill('shop');
  await page.keyboard.press('Enter');
  await whenChatty(cluster, true);

  await open('Overview');
  await page.getByRole('button', { name: 'Reload' }).press('Enter');
  await page.getByText(/Reloaded: snapshot \d+ is active/).waitFor();
  t.not((await whenChatty(cluster, true)).threadId, threadId);

  const drain = page.getByRole('button', { name: 'Drain' });
  const [, worker] = (await drain.getAttribute('aria-label')).split(' ');
  const held = await cluster.fetch('/slow');
  page.once('dialog', (dialog) => dialog.accept());
  await drain.press('Enter');
  t.is(await held.text(), 'begun, finished');
  await drain.and(page.locator(`:not([aria-label$="${worker}"])`)).waitFor();
  await whenChatty(cluster, true);

  await open('Loggers');
  await page.getByRole('button', { name: 'Reset shop' }).press('Enter');
  await whenChatty(cluster, false);
  await open('Status');
  await page.getByText(`${worker} is drained by order`).waitFor();
});

inBrowser('no script has failed, and the policy has refused nothing', (t) => {
  t.deepEqual(complaints, []);
});

test.serial('no more than 100 levels can be changed, and those can be changed again', async (t) => {
  const put = async (name) => (await api(t.context.cluster, 'PUT', `loggers?name=${name}&level=warn`)).status;
  for (let count = 0; count < 100; count++) await put(`logger${count}`);
  t.deepEqual([await put('another'), await put('logger7')], [409, 200]);
});
