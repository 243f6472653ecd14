# Each offer gets the features that were known when it was made. train.py learns from either set.
kind: pipeline
name: training
trigger: manual # So that the sets stay as they are from training until the models are logged.
inputs: { offers: { table: staging.offers } }
steps:
  - featureLookup: { table: service.recent_spend, asOf: offered_at, maxAge: 30 days }
  - featureLookup: { table: service.daily_spend, asOf: offered_at, features: [spent_average_7] }
targets:
  - trainingSet: { name: uptake, label: accepted, exclude: [member_id, offered_at, next_basket] }
  - trainingSet: { name: basket, label: next_basket, exclude: [member_id, offered_at, accepted] }
