# The files in samples/ are made up.
kind: entity
name: member
primaryKey: member_id
---
kind: source
name: transactions
file: { path: transactions*.csv }
fields:
  - { name: transaction_id, type: long, required: true }
  - { name: member_id, type: long, required: true }
  - { name: paid_at, type: timestamp, required: true }
  - { name: amount, type: "decimal(12,2)", required: true }
  - { name: category, type: string }
---
kind: source
name: members
entity: member
file: { path: members*.csv }
fields:
  - { name: member_id, type: long, required: true }
  - { name: born, type: date, sensitive: true }
---
kind: source
name: offers
description: What came of each offer so far, which is what the models learn
file: { path: offers*.csv }
fields:
  - { name: member_id, type: long, required: true }
  - { name: offered_at, type: timestamp, required: true }
  - { name: accepted, type: boolean }
  - { name: next_basket, type: "decimal(12,2)" }
---
kind: pipeline
name: transaction_load
inputs: { transactions: { source: transactions } }
targets:
  - table: { name: staging.transactions, mode: merge, keys: [transaction_id] }
---
kind: pipeline
name: member_load
inputs: { members: { source: members } }
targets:
  - table: { name: staging.members, mode: merge, keys: [member_id] }
---
kind: pipeline
name: offer_load
inputs: { offers: { source: offers } }
targets:
  - table: { name: staging.offers, mode: merge, keys: [member_id, offered_at] }
