import { svg } from './dom.ts';
import { amount, clock } from './format.ts';
import type { Tone } from './widgets.ts';

const WIDTH = 380;
const HEIGHT = 150;
const LEFT = 34;
const TOP = 8;
const BOTTOM = HEIGHT - 20;

export interface Curve {
  tone: Tone;
  /** One for each time. Null leaves a gap. */
  values: (number | null)[];
}

/** A lone curve is shaded. */
export function chart(label: string, times: number[], curves: Curve[]): SVGElement {
  const [first = Date.now(), last = first] = [times[0], times.at(-1)];
  const ceiling = roundUp(Math.max(1, ...curves.flatMap(({ values }) => values.map((value) => value ?? 0))));
  const x = (at = first): number => LEFT + ((at - first) / (last - first || 1)) * (WIDTH - LEFT - 2);
  const y = (value: number): number => BOTTOM - (value / ceiling) * (BOTTOM - TOP);
  const rules = [0, ceiling / 2, ceiling].flatMap((value) => [
    svg('line', { x1: LEFT, x2: WIDTH, y1: y(value), y2: y(value) }),
    svg('text', { x: LEFT - 6, y: y(value) + 3, 'text-anchor': 'end' }, amount(value)),
  ]);
  const paths = curves.flatMap(({ tone, values }) => {
    const steps = values.map((value, at) => {
      if (value === null) return '';
      const point = `${x(times[at])} ${y(value)}`;
      return typeof values[at - 1] === 'number' ? `L${point}` : `M${point}h0`;
    });
    const d = steps.join('');
    const isShaded = curves.length === 1 && d !== '';
    return [
      isShaded && svg('path', { class: `area ${tone}`, d: `${d}V${BOTTOM}H${LEFT}Z` }),
      svg('path', { class: `curve ${tone}`, d }),
    ];
  });
  return svg(
    'svg',
    { class: 'chart', viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: 'img', 'aria-label': label },
    ...rules,
    ...paths,
    svg('text', { x: LEFT, y: HEIGHT - 4 }, clock(new Date(first))),
    svg('text', { x: WIDTH, y: HEIGHT - 4, 'text-anchor': 'end' }, clock(new Date(last))),
  );
}

/** To a number whose half is round too. */
function roundUp(value: number): number {
  const unit = 2 * 10 ** Math.floor(Math.log10(value / 2));
  return Math.ceil(value / unit) * unit;
}
