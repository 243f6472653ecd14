kind: test
name: a_year_older_on_the_birthday
description: An age that is unknown, or before the birth, takes the table's default
pipeline: member_age
runDate: 2026-02-28
given:
  members:
    - { member_id: 1, born: 2000-02-28 }
    - { member_id: 2, born: 2000-02-29 }
    - { member_id: 3, born: 1999-12-31 }
    - { member_id: 4, born: 2026-02-28 }
    - { member_id: 5, born: 2026-03-01 }
    - { member_id: 6 }
expect:
  rows:
    standardization.member_age:
      - { member_id: 1, as_of: 2026-02-28, age: 26 }
      - { member_id: 2, age: 25 }
      - { member_id: 3, age: 26 }
      - { member_id: 4, age: 0 }
      - { member_id: 5, age: -1 }
      - { member_id: 6, age: -1 }
---
kind: test
name: march_stands_in_for_the_leap_day
pipeline: member_age
runDate: 2026-03-01
given:
  members: [{ member_id: 1, born: 2000-02-29 }, { member_id: 2, born: 2000-03-02 }]
expect:
  rows:
    standardization.member_age: [{ member_id: 1, age: 26 }, { member_id: 2, age: 25 }]
