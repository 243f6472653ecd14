kind: test
name: totals_are_known_after_their_period
description: Days and months are in UTC, and 31 December 2027 is a Friday
pipeline: period_spend
given:
  transactions:
    - { member_id: 1, paid_at: 2027-12-31T00:00:00Z, amount: 10.10 }
    - { member_id: 1, paid_at: 2028-01-01T00:30:00+01:00, amount: 0.20 }
    - { member_id: 1, paid_at: 2028-01-01T00:00:00Z, amount: 5 }
    - { member_id: 1, paid_at: 2028-01-02T10:00:00Z, amount: 6 }
    - { member_id: 2, paid_at: 2028-02-28T10:00:00Z, amount: 7 }
expect:
  rows:
    service.daily_spend:
      - {
          member_id: 1,
          day: 2027-12-31,
          known_from: 2028-01-01,
          transactions: 2,
          spent: 10.3,
          day_of_week: 6,
          is_weekend: 0,
        }
      - {
          member_id: 1,
          day: 2028-01-01,
          known_from: 2028-01-02,
          transactions: 1,
          spent: 5,
          day_of_week: 7,
          is_weekend: 1,
        }
      - {
          member_id: 1,
          day: 2028-01-02,
          known_from: 2028-01-03,
          transactions: 1,
          spent: 6,
          day_of_week: 1,
          is_weekend: 1,
        }
      - {
          member_id: 2,
          day: 2028-02-28,
          known_from: 2028-02-29,
          transactions: 1,
          spent: 7,
          day_of_week: 2,
          is_weekend: 0,
        }
    service.monthly_spend:
      - { member_id: 1, month: 2027-12-01, known_from: 2028-01-01, transactions: 2 }
      - { member_id: 1, month: 2028-01-01, known_from: 2028-02-01, transactions: 2 }
      - { member_id: 2, month: 2028-02-01, known_from: 2028-03-01, transactions: 1 }
---
kind: test
name: averages_rows_and_compares_days
description: The eighth row leaves the first out of its average of 7. A gap, or a day of 0, gives no change
pipeline: period_spend
given:
  transactions:
    - { member_id: 1, paid_at: 2026-03-01T12:00:00Z, amount: 40 }
    - { member_id: 1, paid_at: 2026-03-02T12:00:00Z, amount: 50 }
    - { member_id: 1, paid_at: 2026-03-03T12:00:00Z, amount: 0 }
    - { member_id: 1, paid_at: 2026-03-04T12:00:00Z, amount: 10 }
    - { member_id: 1, paid_at: 2026-03-10T12:00:00Z, amount: -20 }
    - { member_id: 1, paid_at: 2026-03-11T12:00:00Z, amount: 10 }
    - { member_id: 1, paid_at: 2026-03-12T12:00:00Z, amount: 15 }
    - { member_id: 1, paid_at: 2026-03-13T12:00:00Z, amount: 75 }
    - { member_id: 2, paid_at: 2026-03-14T12:00:00Z, amount: 3 }
expect:
  rows:
    transactions:
      - { day: 2026-03-01, spent_average_7: 40, spent_average_30: 40, spent_change: null }
      - { day: 2026-03-02, spent_average_7: 45, spent_average_30: 45, spent_change: 25 }
      - { day: 2026-03-03, spent_average_7: 30, spent_average_30: 30, spent_change: -100 }
      - { day: 2026-03-04, spent_average_7: 25, spent_average_30: 25, spent_change: null }
      - { day: 2026-03-10, spent_average_7: 16, spent_average_30: 16, spent_change: null }
      - { day: 2026-03-11, spent_average_7: 15, spent_average_30: 15, spent_change: 150 }
      - { day: 2026-03-12, spent_average_7: 15, spent_average_30: 15, spent_change: 50 }
      - { day: 2026-03-13, spent_average_7: 20, spent_average_30: 22.5, spent_change: 400 }
      - { day: 2026-03-14, spent_average_7: 3, spent_average_30: 3, spent_change: null }
