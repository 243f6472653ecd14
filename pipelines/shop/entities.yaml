# yaml-language-server: $schema=../../schema/headrace.schema.json
kind: entity
name: customer
description: Someone who has an account
primaryKey: customer_id
fields:
  - { name: customer_id, type: long }
  - { name: email, type: string, sensitive: true }
---
kind: entity
name: order
description: One purchase
primaryKey: order_id
relations:
  - { entity: customer, type: many-to-one, keys: [customer_id] }
