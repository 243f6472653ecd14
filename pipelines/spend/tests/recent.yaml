kind: test
name: rolls_over_thirty_days
description: A payment drops out exactly 30 days later, and no row counts a later one or another member's
pipeline: recent_spend
given:
  transactions:
    - { member_id: 1, paid_at: 2026-03-15T09:00:00Z, amount: -10, category: travel }
    - { member_id: 1, paid_at: 2026-01-01T12:00:00Z, amount: 100, category: travel }
    - { member_id: 1, paid_at: 2026-01-31T11:59:59.999999Z, amount: 50, category: groceries }
    - { member_id: 1, paid_at: 2026-01-31T12:00:00Z, amount: 25, category: travel }
    - { member_id: 1, paid_at: 2026-01-31T12:00:00Z, amount: 15 }
    - { member_id: 2, paid_at: 2026-01-20T08:00:00Z, amount: 7.50, category: fuel }
expect:
  rows:
    service.recent_spend:
      - { member_id: 1, paid_at: 2026-01-01T12:00:00Z, recent_total: 100, recent_average: 100, travel: 100 }
      - { member_id: 1, paid_at: 2026-01-31T11:59:59.999999Z, recent_total: 150, recent_average: 75, travel: 100 }
      - { member_id: 1, paid_at: 2026-01-31T12:00:00Z, recent_total: 90, recent_average: 30, travel: 125 }
      - { member_id: 1, paid_at: 2026-03-15T09:00:00Z, recent_total: -10, recent_average: -10, travel: 115 }
      - { member_id: 2, paid_at: 2026-01-20T08:00:00Z, recent_total: 7.5, recent_average: 7.5, travel: 0 }
