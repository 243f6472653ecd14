// Reads an HTTP request as the AWS call that it is.
import { buffer } from 'node:stream/consumers';
import { SaxesParser } from 'saxes';

/** By method, target, and the query parameters that select an operation. */
const S3_OPERATIONS = {
  'GET object': 'GetObject',
  'GET object partNumber': 'GetObject',
  'HEAD object': 'HeadObject',
  'HEAD object partNumber': 'HeadObject',
  'PUT object': 'PutObject',
  'PUT copy': 'CopyObject',
  'DELETE object': 'DeleteObject',
  'POST bucket delete': 'DeleteObjects',
  'POST object uploads': 'CreateMultipartUpload',
  'PUT object partNumber uploadId': 'UploadPart',
  'PUT copy partNumber uploadId': 'UploadPartCopy',
  'POST object uploadId': 'CompleteMultipartUpload',
  'DELETE object uploadId': 'AbortMultipartUpload',
  'GET object uploadId': 'ListParts',
  'HEAD bucket': 'HeadBucket',
  'GET bucket list-type': 'ListObjectsV2',
  'GET bucket versions': 'ListObjectVersions',
  'GET bucket uploads': 'ListMultipartUploads',
};

/** Any other parameter may select an operation, so that `?tagging` is never taken for a plain read or write. */
const S3_ARGUMENT =
  /^(x-id|versionId|prefix|delimiter|encoding-type|fetch-owner|start-after|continuation-token|max-.+|.+-marker|response-.+)$/;

function s3Call({ method, path, query, headers }) {
  const [, bucket, ...rest] = path.split('/');
  const key = decodeURIComponent(rest.join('/')) || undefined;
  const target = headers['x-amz-copy-source'] ? 'copy' : key ? 'object' : 'bucket';
  const selectors = Object.keys(query).filter((name) => !S3_ARGUMENT.test(name));
  const shape = [method, target, ...selectors.sort()].join(' ');
  return { operation: S3_OPERATIONS[shape] ?? shape, bucket, key };
}

function keysIn(xml) {
  const keys = [];
  const parser = new SaxesParser();
  let text = '';
  parser.on('text', (found) => (text = found));
  parser.on('closetag', ({ name }) => name === 'Key' && keys.push(text));
  // The SDK for Java may send it in signed chunks.
  parser.write(xml.slice(xml.indexOf('<'), xml.lastIndexOf('>') + 1)).close();
  return keys;
}

/** Answers with the call, and with the request's `content` if that had to be read. */
export async function readCall(request) {
  const { method, headers, url } = request;
  // Not through URL, which would resolve the dots in a key.
  const [, path, search] = /^([^?]*)\??(.*)$/.exec(url);
  const [, keyId, region, service] =
    /Credential=([^/]+)\/\d+\/([^/]+)\/([^/]+)\//.exec(headers.authorization ?? '') ?? [];
  const token = headers['x-amz-security-token'];
  const call = {
    // Trino's clients cannot be given a session token, so their key names them.
    caller: token?.replace(/^lambda:/, '') ?? /^caller-(.+)/.exec(keyId)?.[1],
    fromLambda: token?.startsWith('lambda:') ?? false,
    service,
    region,
    operation: `${method} ${path}`,
    method,
    path,
    query: Object.fromEntries(new URLSearchParams(search)),
    headers,
  };
  const [, functionName] = /\/functions\/([^/]+)\/invocations$/.exec(path) ?? [];
  if (service === 'lambda' && functionName) Object.assign(call, { operation: 'Invoke', functionName });
  if (service === 's3') Object.assign(call, s3Call(call));
  if (service === 's3' && call.operation !== 'DeleteObjects') return { call };

  const content = await buffer(request);
  if (service === 's3') {
    call.keys = keysIn(content.toString());
  } else if (headers['x-amz-target']) {
    call.body = JSON.parse(content.toString() || '{}');
    call.operation = headers['x-amz-target'].split('.').at(-1);
  } else if (headers['content-type']?.startsWith('application/x-www-form-urlencoded')) {
    call.body = Object.fromEntries(new URLSearchParams(content.toString()));
    call.operation = call.body.Action;
  }
  return { call, content };
}
