environments:
  dev:
    # The tests call the sweep themselves.
    sweepMinutes: 60
    # These would fire by the clock, in the midst of a test.
    maintenance: { enabled: false }
    engines: { scoring: { splitAboveRows: 1000 } }
    jobs:
      billing.billing_nightly: { schedule: null }
      rides.evening: { schedule: null }
