// Every function reads the UTC fields of its date, which a `WallClock` has shifted to its zone.

const DAY_MS = 86_400_000;
const MONTHS = 'January February March April May June July August September October November December'.split(' ');
const WEEKDAYS = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');

export function monthName(date: Date): string {
  return MONTHS[date.getUTCMonth()] ?? '';
}

export function weekdayName(date: Date): string {
  return WEEKDAYS[date.getUTCDay()] ?? '';
}

/** From 1. */
export function dayOfYear(date: Date): number {
  return Math.floor((date.getTime() - Date.UTC(date.getUTCFullYear(), 0, 1)) / DAY_MS) + 1;
}

/** Weeks start on Monday, and belong to the year of their Thursday. */
export function isoWeek(date: Date): { year: number; week: number } {
  return weekOf(date, 4 - (date.getUTCDay() || 7));
}

/** As Java counts in English: weeks start on Sunday, and belong to the year of their Saturday. */
export function americanWeek(date: Date): { year: number; week: number } {
  return weekOf(date, 6 - date.getUTCDay());
}

function weekOf(date: Date, daysToDecidingDay: number): { year: number; week: number } {
  const deciding = new Date(date.getTime() + daysToDecidingDay * DAY_MS);
  return { year: deciding.getUTCFullYear(), week: Math.ceil(dayOfYear(deciding) / 7) };
}
