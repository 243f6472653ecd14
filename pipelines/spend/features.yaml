# The steps are this application's own, in steps/. A feature table's timestamp says from when a row could be known.
kind: pipeline
name: recent_spend
inputs: { transactions: { table: staging.transactions } }
steps:
  - rollingSpend: { per: member_id, time: paid_at, amount: amount, days: 30, as: recent }
  - categorySpend: { per: member_id, time: paid_at, amount: amount, column: category, category: travel, as: travel }
  - select: { columns: [member_id, paid_at, recent_total, recent_average, travel] }
  - deduplicate: { keys: [member_id, paid_at] } # Payments of one instant have the same features.
targets:
  - features: { name: service.recent_spend, keys: [member_id], timestamp: paid_at }
---
kind: pipeline
name: period_spend
inputs: { transactions: { table: staging.transactions } }
steps:
  - periodTotals: { per: member_id, time: paid_at, every: month, count: transactions }
    as: monthly
  - periodTotals: { per: member_id, time: paid_at, every: day, count: transactions, sums: { spent: amount } }
  - trend: { per: member_id, day: day, column: spent, rows: [7, 30] }
  - weekday: { time: day }
targets:
  - features: { name: service.daily_spend, keys: [member_id], timestamp: known_from }
  - features: { name: service.monthly_spend, keys: [member_id], timestamp: known_from }
    from: monthly
---
# An age is as sensitive as the birth date. It may stand in a feature table below the service layer, and `check`
# keeps it out of training sets, models and Kafka. `backfill` gives its history.
kind: pipeline
name: member_age
inputs: { members: { table: staging.members } }
steps:
  - age: { born: born }
  - derive: { as_of: ":runDate" }
  - select: { columns: [member_id, as_of, age] }
targets:
  - features: { name: standardization.member_age, keys: [member_id], timestamp: as_of, defaults: { age: -1 } }
