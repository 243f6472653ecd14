import { deployed, handlerFor } from '../lib/aws/handler.ts';
import { Scorer } from '../lib/aws/scorer.ts';
import { scoringEventSchema } from '../lib/aws/scoring-protocol.ts';
import { S3ObjectStore } from '../lib/lake/aws/object-store.ts';

const { clients, names } = deployed();
const scorer = new Scorer(new S3ObjectStore(clients.s3, names));

export const handler = handlerFor(scoringEventSchema, (event) => scorer.answer(event));
