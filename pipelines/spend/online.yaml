# Each member's latest features and prediction. After the first run, only those that have changed are sent.
kind: pipeline
name: online
trigger: manual # Without this, each change is pushed as it comes.
inputs:
  recent: { table: service.recent_spend, incremental: true }
  uptake: { table: service.uptake }
targets:
  - kafka:
      secret: ONLINE
      topic: members
      entity: member
      keys: [member_id]
      groups:
        - { label: spend, type: DataTypeFP32, default: 0, features: [recent_total, recent_average, travel] }
        - label: offers
          type: DataTypeInt8
          from: uptake
          features: [{ label: takes_offer, column: prediction, default: -1 }]
