kind: test
name: an_offer_sees_only_its_past
pipeline: training
given:
  offers:
    - { member_id: 1, offered_at: 2026-03-02T12:00:00Z, accepted: true, next_basket: 5 }
    - { member_id: 1, offered_at: 2026-05-01T12:00:00Z, accepted: false, next_basket: 6 }
  service.recent_spend:
    - { member_id: 1, paid_at: 2026-03-01T09:00:00Z, recent_total: 10 }
    - { member_id: 1, paid_at: 2026-03-02T18:00:00Z, recent_total: 30 }
  service.daily_spend:
    - { member_id: 1, known_from: 2026-03-02, spent_average_7: 10 }
    - { member_id: 1, known_from: 2026-03-03, spent_average_7: 15 }
expect:
  rows:
    training/uptake:
      - { accepted: 1, recent_total: 10, spent_average_7: 10 }
      - { accepted: 0, recent_total: null, spent_average_7: 15 }
