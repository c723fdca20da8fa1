/** `shop.orders.tax`, `shop.orders`, `shop` */
export function lineageOf(logger: string): string[] {
  const names: string[] = [];
  for (let end = logger.length; end > 0; end = logger.lastIndexOf('.', end - 1)) names.push(logger.slice(0, end));
  return names;
}
