import { z } from 'zod';

/* Between a worker and its application's scorer. Rows travel in the invocation itself, so none is ever stored for it. */

export const SCORER = { name: 'scorer', timeoutSeconds: 300 };

const doubles = z.codec(z.string(), z.instanceof(Float64Array), {
  decode: (text) => new Float64Array(new Uint8Array(Buffer.from(text, 'base64')).buffer),
  encode: ({ buffer, byteOffset, byteLength }) => Buffer.from(buffer, byteOffset, byteLength).toString('base64'),
});
const values = z.union([doubles, z.array(z.string())]);

export const scoringEventSchema = z.object({
  model: z.object({ app: z.string(), name: z.string(), sha256: z.string() }),
  usage: z.object({
    inputs: z.array(
      z.object({
        name: z.string(),
        type: z.string(),
        shape: z.array(z.number().nullable()),
        features: z.array(z.string()),
      }),
    ),
    prediction: z.string(),
    probabilities: z.string().optional(),
  }),
  batch: z.object({ rows: z.number(), columns: z.record(z.string(), values) }),
});
export type ScoringEvent = z.output<typeof scoringEventSchema>;

export const scoringReplySchema = z.union([
  z.object({ values, probabilities: doubles.optional() }),
  z.object({ error: z.string() }),
]);
export type ScoringReply = z.input<typeof scoringReplySchema>;
