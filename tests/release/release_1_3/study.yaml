farm:
  layout: {row: 3, spacing: 5, offset: 0.2}
  power_limit_mw: 6
  restrictions:
    - {turbines: [T02], directions: [272, 290], max_power_kw: 600}
    - {turbines: [T01], directions: [350, 268], yaw: [0, 0]}
wind: {directions: [266, 270, 274], speeds: [8, 11]}
controls: [yaw, induction]
fatigue: {weight: 0.2}
evaluations: 60
history: 1
