template:
  bootstrap: 5

reference:
  - title: Fit
    contents: [ocppe, nudges, nudge_joint, outcome_between, learners, ocppe_control, update.ocppe]
  - title: Results
    contents: [summary.ocppe, ocppe-methods, plot.ocppe, ocppe_test, predict.ocppe, ocppe_uqpe]
  - title: Tables
    contents: [ocppe_table, ocppe_compare]
  - title: For whom
    contents: [ocppe_groups, ocppe_policy, ocppe_policy-methods]
  - title: Can it be trusted?
    contents: [ocppe_diagnose, ocppe_sensitivity]
  - title: Simulation
    contents: [ocppe_simulate, ocppe_monte_carlo, births_sim]

articles:
  - title: Guides
    navbar: ~
    contents: [ocppe, panels, interventions, policy, wages, questions]
  - title: Background
    navbar: Background
    contents: [method, validation, performance]
