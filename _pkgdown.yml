template:
  bootstrap: 5

reference:
  - title: Fit
    contents: [ocppe, change_to, nudges, nudge_joint, outcome_between, learners, ocppe_control, update.ocppe]
  - title: Differences in differences
    contents: [ocppe_did, ocppe_events]
  - title: Results
    contents: [summary.ocppe, ocppe-methods, ocppe-derived, plot.ocppe, ocppe_test, ocppe_measures,
               measures, ocppe_levels, predict.ocppe, ocppe_uqpe]
  - title: Combining results
    contents: [ocppe_join, ocppe_difference, ocppe_pool]
  - title: Tables
    contents: [ocppe_table, ocppe_compare]
  - title: For whom
    contents: [ocppe_groups, ocppe_policy, ocppe_policy-methods]
  - title: Can it be trusted?
    contents: [ocppe_balance, ocppe_diagnose, ocppe_sensitivity]
  - title: Simulation
    contents: [ocppe_simulate, ocppe_monte_carlo, births_sim, mothers_sim]

articles:
  - title: Guides
    navbar: ~
    contents: [ocppe, changes, panels, adoption, interventions, policy, wages, questions]
  - title: Background
    navbar: Background
    contents: [method, reference, validation, performance]
