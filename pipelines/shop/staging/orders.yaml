# yaml-language-server: $schema=../../../schema/headrace.schema.json
kind: source
name: orders
version: 1.0.0
description: Orders as the checkout reports them
owner: checkout
entity: order
file: { path: orders/*.jsonl }
schemaRef: schemas/order.avsc
checks:
  - { condition: amount >= 0 }
  - { field: status, in: [paid, refunded] }
  - { unique: order_id }
maxRejected: 25%
---
kind: pipeline
name: order_load
layer: staging
tags: [daily]
inputs:
  orders: { source: orders }
steps:
  - mask: { columns: [card], strategy: encrypt }
targets:
  - table: { name: staging.orders, mode: append, partitionBy: [month(placed_at)] }
