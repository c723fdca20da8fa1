import { findProgram } from './database-server.js';

const executablePath = findProgram('chromium');

export const hasChromium = executablePath !== undefined;

export async function launchChromium() {
  if (!hasChromium) throw new Error('chromium is not on PATH');
  const { chromium } = await import('playwright-core');
  const args = [
    '--disable-gpu',
    '--disable-quic',
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
  ];
  return chromium.launch({ executablePath, args });
}
