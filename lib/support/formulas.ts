/*
 * Text that a spreadsheet would run as a formula gets an apostrophe in front. A signed number is no formula, and
 * stays as it is. Both patterns are written for JavaScript and RE2 alike.
 */

export const FORMULA = '^(\\s*[=+@-]|[\\t\\r])';
export const SIGNED_NUMBER = '^[+-]?\\d+(\\.\\d+)?$';
