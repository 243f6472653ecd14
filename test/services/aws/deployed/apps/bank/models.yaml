kind: source
name: members
file: { path: members/*.csv }
fields:
  - { name: count, type: long }
---
kind: pipeline
name: member_features
inputs:
  members: { source: members }
steps:
  - sql: select unnest(range("count")) as member from members
  - derive: { half: member / 2, tag: "repeat('é', 70) || member" }
targets:
  - features: { name: service.members, keys: [member] }
---
kind: pipeline
name: member_training
trigger: manual
inputs:
  members: { table: service.members, where: member < 10 }
steps:
  - sql: select member, member * 1.5 as amount, 'plain' as kind from members
  - featureLookup: { table: service.members }
targets:
  - trainingSet: { name: amounts, label: amount, exclude: [member, kind, tag] }
  - trainingSet: { name: kinds, label: kind, exclude: [member, amount, half] }
---
kind: pipeline
name: member_scores
trigger: manual
parameters:
  below: { type: long }
inputs:
  members: { table: service.members, where: "member < :below" }
steps:
  - score: { model: amounts }
  - score: { model: kinds, prefix: kind_ }
targets:
  - table: { name: service.member_scores, mode: overwrite }
