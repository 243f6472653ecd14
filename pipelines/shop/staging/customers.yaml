# yaml-language-server: $schema=../../../schema/headrace.schema.json
kind: source
name: customers
version: 1.0.0
description: The nightly extract of accounts
owner: accounts
entity: customer
file: { path: customers/*.csv }
fields:
  - { name: customer_id, type: long, required: true }
  - { name: name, type: string, sensitive: true }
  - { name: email, type: string, sensitive: true }
  - { name: phone, type: string, sensitive: true }
  - { name: country, type: string, default: US }
  - { name: joined, type: date, format: "%d/%m/%Y" }
  - { name: updated_at, type: timestamp, column: Last Updated }
checks:
  - { field: email, pattern: '[^@\s]+@[^@\s]+' }
  - { field: country, references: { file: common/lookups/countries.csv } }
---
kind: pipeline
name: customer_load
layer: staging
tags: [daily]
inputs:
  customers: { source: customers }
steps:
  - deduplicate: { keys: [customer_id], keep: latest, by: updated_at }
targets:
  - table: { name: staging.customers, mode: merge, keys: [customer_id], orderBy: updated_at }
