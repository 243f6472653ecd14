# A model brings the lookups that it was logged with, so scoring needs only the keys.
kind: pipeline
name: uptake_scoring
trigger: manual
inputs: { members: { table: staging.members } }
steps:
  - select: { columns: [member_id] }
  - score: { model: uptake, asOf: ":runDate", probabilities: true }
targets:
  - table: { name: service.uptake, mode: overwrite }
---
kind: pipeline
name: basket_scoring
trigger: manual
inputs: { members: { table: staging.members } }
steps:
  - select: { columns: [member_id] }
  - score: { model: basket, asOf: ":runDate" }
targets:
  - table: { name: service.basket, mode: overwrite }
---
kind: job
name: predictions
description: If one model fails, the other's predictions stand, and the job is partial
pipelines: [uptake_scoring, basket_scoring]
onFailure: skip
