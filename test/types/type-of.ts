/** Compiles only if `value` is exactly of the expected type, which `any` is not. */
export declare function typeOf<Actual>(value: Actual): {
  is<Expected>(
    ...mismatch: 0 extends 1 & Actual ? [never] : [Actual, Expected] extends [Expected, Actual] ? [] : [never]
  ): Expected;
};
