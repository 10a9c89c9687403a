format: jb-book
root: book/index
parts:
  - caption: Start here
    chapters:
      - file: book/first-forecast
      - file: book/explorer
      - file: book/course
  - caption: How a projection works
    numbered: 1
    chapters:
      - file: book/cohorts
      - file: book/ageing
      - file: book/data
      - file: book/trajectories
      - file: book/death-rates
  - caption: Pairing fertility with mortality
    numbered: 1
    chapters:
      - file: book/correlations
      - file: book/pairing
      - file: book/projections
  - caption: Other views of uncertainty
    numbered: 1
    chapters:
      - file: book/uncertain-present
      - file: book/growth-curve
      - file: book/copulas
  - caption: Are the intervals right?
    numbered: 1
    chapters:
      - file: book/evidence
      - file: book/backtest
      - file: book/cohort-migration
      - file: book/persistent-errors
      - file: book/revisions
      - file: book/calibrated
  - caption: Where and how people live
    numbered: 1
    chapters:
      - file: book/regions
      - file: book/town-and-country
      - file: book/households
  - caption: Put it to use
    numbered: 1
    chapters:
      - file: book/starting-today
      - file: book/questions
      - file: book/workers
      - file: book/your-own-data
      - file: book/final-project
  - caption: "Manual: how to"
    chapters:
      - file: book/manual/install
      - file: book/manual/forecast-my-country
      - file: book/manual/use-my-census
      - file: book/manual/project-my-districts
      - file: book/manual/newer-figures
      - file: book/manual/planning
      - file: book/manual/variants
      - file: book/manual/explorer
      - file: book/manual/project-files
      - file: book/manual/scenarios
  - caption: "Manual: reference"
    chapters:
      - file: book/manual/command-line
      - file: book/manual/formats
      - file: book/manual/library
      - file: book/manual/methods
      - file: book/manual/calibration
      - file: book/manual/regions
      - file: book/manual/validation
      - file: book/manual/speed
      - file: book/manual/contributing
  - caption: Look it up
    chapters:
      - file: book/papers
      - file: book/glossary
      - file: book/bibliography
