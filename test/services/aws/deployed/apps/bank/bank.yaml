kind: source
name: payments
file: { path: payments/**, format: csv }
fields:
  - { name: id, type: long, required: true }
  - { name: account, type: string, sensitive: true }
  - { name: amount, type: "decimal(12,2)" }
---
kind: pipeline
name: payment_load
sla: PT1H
inputs:
  payments: { source: payments }
steps:
  - mask: { columns: [account], strategy: tokenize }
targets:
  - table: { name: staging.payments }
  - file: { path: payments, format: csv }
---
kind: source
name: balances
file: { path: balances/*.csv }
fields:
  - { name: id, type: long, required: true }
  - { name: balance, type: long }
---
kind: pipeline
name: balance_load
sla: PT1S
inputs:
  balances: { source: balances }
targets:
  - table: { name: staging.balances, mode: merge, keys: [id] }
---
kind: pipeline
name: totals
inputs:
  payments: { table: staging.payments }
steps:
  - aggregate: { metrics: { payments: count(*), total: sum(amount) } }
targets:
  - table: { name: service.totals, mode: overwrite }
---
kind: pipeline
name: closing
schedule: { cron: 30 0 1 1 *, timezone: Asia/Tokyo }
inputs:
  totals: { table: service.totals }
steps:
  - derive: { day: ":runDate", taken: ":runTime" }
targets:
  - table: { name: service.closings, mode: merge, keys: [day] }
  - file: { path: closings/%Y-%m-%d.csv }
---
kind: source
name: rates
file: { path: rates/*.csv }
fields:
  - { name: rate, type: int }
---
kind: pipeline
name: rate_history
schedule: 0 0 1 1 *
inputs:
  totals: { table: service.totals }
  rates: { source: rates }
steps:
  - sql: select count(*) as rates, :runDate as day from rates
targets:
  - table: { name: service.rate_history, mode: merge, keys: [day] }
---
kind: grant
tables: service.totals
to: risk
---
kind: source
name: statements
file: { path: statements/*/part-*, marker: _SUCCESS }
resend: replace
volume: { max: 9 }
fields:
  - { name: id, type: long }
  - { name: payee, type: string }
  - { name: amount, type: "decimal(12,2)" }
---
kind: pipeline
name: statement_load
inputs:
  statements: { source: statements }
targets:
  - table: { name: staging.statements }
---
kind: source
name: loans
database:
  secret: CORE_DB
  table: loans
  incremental: { column: changed, keys: [id], chunkRows: 2 }
fields:
  - { name: id, type: long }
  - { name: amount, type: "decimal(20,2)" }
  - { name: changed, type: timestamp }
---
kind: pipeline
name: loan_load
schedule: "0 0 1 1 *"
inputs:
  loans: { source: loans }
targets:
  - table: { name: staging.loans }
  - database: { secret: CORE_DB, table: loans_seen }
  - kafka:
      secret: ONLINE
      topic: loans
      compression: lz4
      entity: loan
      keys: [id]
      groups: [{ label: terms, type: DataTypeFP64, features: [amount] }]
