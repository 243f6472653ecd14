import { Duration } from 'aws-cdk-lib';
import type * as lambda from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import { SCORER } from '../../aws/scoring-protocol.ts';
import type { Names } from '../../lake/aws/names.ts';
import { scorerAccess } from '../access/functions.ts';
import { roleFor } from '../access/roles.ts';
import { functionFor } from './functions.ts';

/** The least that has a whole core, of which ONNX Runtime uses one. */
const MEMORY_MB = 1769;

export function addScorer(scope: Construct, names: Names, app: string, code: lambda.Code): lambda.Function {
  return functionFor(scope, 'scorer', names, {
    functionName: names.of(app, SCORER.name),
    code,
    role: roleFor(scope, 'ScorerRole', 'lambda', scorerAccess(names, app)),
    memorySize: MEMORY_MB,
    timeout: Duration.seconds(SCORER.timeoutSeconds),
  });
}
