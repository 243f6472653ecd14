// The yardstick: the same SQL straight on DuckDB, with nothing checked, recorded or committed.
import { DuckDBInstance } from '@duckdb/node-api';

const [workload, input, countries, output] = process.argv.slice(2);

const customers = `read_csv('${input}', header = true, auto_detect = false, columns = {
  customer_id: 'BIGINT', name: 'VARCHAR', email: 'VARCHAR', country: 'VARCHAR', revenue: 'DECIMAL(12,2)',
  joined: 'DATE', updated_at: 'TIMESTAMP', segment: 'VARCHAR'})`;

function pad(byte) {
  const block = Buffer.alloc(64);
  block.write(process.env.HEADRACE_SECRET_MASK_KEY);
  return `unhex('${block.map((each) => each ^ byte).toString('hex')}')`;
}

const queries = {
  load: `SELECT * FROM ${customers}`,
  transform: `
    SELECT latest.* REPLACE (sha256(${pad(0x5c)} || unhex(sha256(${pad(0x36)} || encode(email)))) AS email), country_name
    FROM (SELECT * FROM ${customers} QUALIFY row_number() OVER (PARTITION BY customer_id ORDER BY updated_at DESC) = 1) AS latest
    LEFT JOIN read_csv('${countries}', all_varchar = true) USING (country)`,
};

const connection = await (await DuckDBInstance.create()).connect();
await connection.run(`COPY (${queries[workload]}) TO '${output}' (FORMAT parquet)`);
